"""The schemas of the annotation API's requests."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from har_al.annotate.questions import Mode
from har_al.annotate.startup import user

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100, pattern=r"^\P{Cc}*$")]
Note = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
Seconds = Annotated[float, Field(ge=-1e9, le=1e9)]


class StrictRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class QuestionRequest(StrictRequest):
    tab: Name = "script"
    mode: Mode = "ask"
    who: Name | None = None


class Stretch(StrictRequest):
    model_config = ConfigDict(extra="ignore")  # A query string may also hold the token.

    recording: str
    start: Seconds
    end: Seconds

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end - self.start < 1e-3:
            raise ValueError("end must come after start")
        return self


class ChangeRequest(StrictRequest):
    """A request that changes something. If it is sent again with the same `id`, it succeeds and changes nothing."""

    id: Name
    who: Name = Field(default_factory=user)
    tab: Name = "script"


class AnswerRequest(Stretch, ChangeRequest):
    label: str | None
    then_ask: bool = False  # Saves a round trip, which matters over SSH.
    unaided: bool = True
    settles: bool = False


class UndoRequest(ChangeRequest):
    key: Name | None = None


class DeleteRequest(ChangeRequest):
    key: Name


class EditRequest(DeleteRequest):
    label: str | None


class NoteRequest(Stretch, ChangeRequest):
    note: Note


class RenameRequest(ChangeRequest):
    old: str
    new: Name | None


class ClassRequest(ChangeRequest):
    name: Name


class OffsetRequest(ChangeRequest):
    recording: str
    seconds: Seconds
