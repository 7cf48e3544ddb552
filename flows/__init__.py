"""Prefect flows and tasks: order, fan-out, retries, schedules and artifacts."""
