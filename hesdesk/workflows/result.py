"""What every job returns."""

from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Result(Generic[T]):
    """A value, and the sentences that the user must see with it."""

    value: T
    notices: tuple[str, ...] = ()


class Notices:
    """Gathers the notices of several jobs, each once."""

    def __init__(self) -> None:
        self.gathered: tuple[str, ...] = ()

    def add(self, *notices: str) -> None:
        self.gathered = tuple(dict.fromkeys([*self.gathered, *notices]))

    def take(self, result: Result[T]) -> T:
        self.add(*result.notices)
        return result.value

    def around(self, value: T) -> Result[T]:
        return Result(value, self.gathered)
