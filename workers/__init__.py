"""Runs jobs: one runner, fed by Celery or by the API process itself."""
