"""Apply a saved model to new recordings, or export it."""

from har_al.deploy.exporting import export
from har_al.deploy.prediction import predict

__all__ = ["export", "predict"]
