FROM python:3.13-slim

ENV PYTHONUNBUFFERED=1 \
    TIGHTBOUND_CACHE_DIR=/var/cache/tightbound \
    TIGHTBOUND_DATA_DIR=/data

COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && useradd --create-home --uid 1000 tightbound \
    && install -d -o tightbound /var/cache/tightbound /data

USER tightbound
WORKDIR /home/tightbound
# Kernels are compiled for the processor that builds the image. On another kind, a worker compiles
# them again in the background when it starts.
RUN tightbound compile

EXPOSE 8000
ENTRYPOINT ["tightbound"]
CMD ["serve", "--host", "0.0.0.0"]
