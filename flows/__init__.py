"""Prefect flows: thin tasks around the stages of covarmon.pipeline."""
