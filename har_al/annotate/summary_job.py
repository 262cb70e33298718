"""Run `har-al summary` on the folder being annotated."""

from har_al.annotate.settings import AnnotateSettings
from har_al.web import summary_job


def SummaryJob(settings: AnnotateSettings) -> summary_job.SummaryJob:
    return summary_job.SummaryJob(settings.out, settings.data, settings.trust)
