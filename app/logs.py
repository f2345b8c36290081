"""Log lines as text or JSON. Those about a job carry its id."""

import json
import logging
from datetime import UTC, datetime

log = logging.getLogger("tightbound")


def job_log(job_id: str) -> "logging.LoggerAdapter[logging.Logger]":
    return logging.LoggerAdapter(log, {"job_id": job_id})


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        job = f" job {record.job_id}:" if hasattr(record, "job_id") else ""
        return f"{self.formatTime(record)} {record.levelname}{job} {record.message}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            "job_id": getattr(record, "job_id", None),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({key: value for key, value in line.items() if value is not None})


def configure_logs(log_format: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if log_format == "json" else _Text())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for name in ("tightbound", "uvicorn.error"):
        logging.getLogger(name).setLevel(logging.INFO)
