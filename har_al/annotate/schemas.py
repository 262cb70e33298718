"""The schemas of the annotation API's requests."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from har_al.annotate.questions import SCRIPT, Mode
from har_al.annotate.shown import user
from har_al.ledger.actions import Act, Answer

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100, pattern=r"^\P{Cc}*$")]
Note = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
Seconds = Annotated[float, Field(ge=-1e9, le=1e9)]


class StrictRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class QuestionRequest(StrictRequest):
    tab: Name = SCRIPT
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


class Viewer(BaseModel):
    """Who is looking. Answers on which they are to give a second opinion are hidden from them."""

    who: Name | None = None
    tab: Name | None = None


class ViewedStretch(Stretch, Viewer):
    model_config = ConfigDict(extra="ignore")


class ChangeRequest(StrictRequest):
    """A request that changes something. If it is sent again with the same `id`, it succeeds and changes nothing.

    Until a tab has given a name other than the default, or says that this one is `named`, its acts go to the next name
    from its `browser`.
    """

    id: Name
    who: Name = Field(default_factory=user)
    tab: Name = SCRIPT
    browser: Name | None = None
    named: bool = False

    def act(self, detail: dict[str, Any], answer: Answer | None = None) -> Act:
        unnamed = self.tab != SCRIPT and self.who == user() and not self.named
        origin = {"tab": self.tab, "browser": self.browser, "unnamed": unnamed}
        return Act(self.id, self.who, detail | {name: value for name, value in origin.items() if value}, answer)


class NameRequest(ChangeRequest):
    same_as: Name | None = None


class AnswerRequest(Stretch, ChangeRequest):
    label: str | None
    then_ask: bool = False  # Saves a round trip, which matters over SSH.
    unaided: bool = True
    settles: bool = False


class UndoRequest(ChangeRequest):
    key: Name | None = None
    earlier: bool = True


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
