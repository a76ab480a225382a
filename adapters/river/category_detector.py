"""Watch the mix of one categorical feature, as a stream of 0s and 1s for each category."""

import dataclasses
from typing import Any, Self, TypeVar

import numpy as np

from cpmonitor import Change, Detector
from cpmonitor._for_adapters import change_from

#: Stands for all the categories that there is no room for.
OTHER = "<other>"
#: Windows of 0s that a new category is given for the time before it came.
_WINDOWS_BEFORE = 4

AnyChange = TypeVar("AnyChange", bound=Change)


@dataclasses.dataclass(frozen=True)
class CategoryChange(Change):
    """A change in the mix of a categorical feature. ``before.mean`` and ``after.mean`` are the category's shares."""

    #: The category whose share moved, as text, or "<other>" for those beyond ``max_categories``.
    category: str = ""


def feature_change_from(fields: dict[str, Any]) -> Change:
    """The reverse of ``dataclasses.asdict``, for either kind of change."""
    change = change_from({name: value for name, value in fields.items() if name != "category"})
    return CategoryChange(**vars(change), category=fields["category"]) if "category" in fields else change


def shifted(change: AnyChange, start: int) -> AnyChange:
    """The change of a detector whose first value had this position."""
    index, location, first, last = (start + at for at in (change.index, change.location, *change.location_range))
    return dataclasses.replace(change, index=index, location=location, location_range=(first, last))


@dataclasses.dataclass(slots=True)
class _Category:
    detector: Detector
    #: The position at which its detector began, and the last one that had it.
    start: int
    seen: int


class CategoryDetector:
    """Has as much of `Detector`'s interface as `FeatureDetectors` needs. A value is a text, or NaN if missing."""

    def __init__(self, options: dict[str, Any], most: int, forget_after: int) -> None:
        self._options, self._most, self._forget_after = options, most, forget_after
        self._categories: dict[str, _Category] = {}
        self._count = 0
        #: Values since the room for categories last ran out or came free. A new category was in none of them.
        self._known = 0
        #: The last change that was reported: its index, and its category.
        self._reported: tuple[int, str] = (-1, "")

    def configure(self, options: dict[str, Any], most: int, forget_after: int) -> None:
        if most != self._most:
            self._categories = dict([item for item in self._categories.items() if item[0] != OTHER][:most])
            self._known = 0
        self._options, self._most, self._forget_after = options, most, forget_after
        self._divide_budget()

    def update(self, value: str | float) -> Change | None:
        own = self._category(value) if isinstance(value, str) else None
        absent, found = 0.0 if own else np.nan, []
        for name, category in self._categories.items():
            if change := category.detector.update(1.0 if category is own else absent):
                found.append(CategoryChange(**vars(shifted(change, category.start)), category=name))
        self._count += 1
        self._known += own is not None
        if self._count % 64 == 0:
            self._forget()
        return self._report(found) if found else None

    def update_many(self, values: Any) -> list[Change]:
        return [change for value in values.tolist() if (change := self.update(value))]

    def _report(self, found: list[CategoryChange]) -> CategoryChange | None:
        """One share cannot move alone. Another's alarm about the time up to the last report is the same change."""
        index, name = self._reported
        fresh = [change for change in found if change.category == name or change.location_range[0] > index]
        if not fresh:
            return None
        change = max(fresh, key=lambda one: (round(abs(one.after.mean - one.before.mean), 9), one.direction == "up"))
        self._reported = change.index, change.category
        return change

    def _category(self, name: str) -> _Category:
        if name not in self._categories and len(self._categories) >= self._most:
            name = OTHER
        if name not in self._categories:
            detector = Detector(**self._own_options(1))
            # Without the 0s before it, a category that is new and common at once would show no change.
            detector.prime(np.zeros(min(self._known, _WINDOWS_BEFORE * self._options["window"])))
            self._categories[name] = _Category(detector, self._count, self._count)
            self._divide_budget()
            if len(self._categories) == self._most:
                self._known = 0
        self._categories[name].seen = self._count
        return self._categories[name]

    def _forget(self) -> None:
        kept = {name: one for name, one in self._categories.items() if self._count - 1 - one.seen <= self._forget_after}
        if len(kept) < len(self._categories):
            if OTHER in kept:  # It will mean fewer categories, as the next ones take the room.
                del kept[OTHER]
                self._known = 0
            self._categories, self._known = kept, min(self._known, self._forget_after)
            self._divide_budget()

    def _divide_budget(self) -> None:
        # Two categories mirror each other, and raise their false alarms together.
        options = self._own_options(len(self._categories) if len(self._categories) > 2 else 1)
        for category in self._categories.values():
            category.detector = category.detector.with_options(**options)

    def _own_options(self, shares: int) -> dict[str, Any]:
        """A mix has no direction, and one sample is no mix. A number in `min_shift` is in the units of the numbers."""
        least = self._options["min_shift"]
        unitless = [entry for entry in (least if isinstance(least, list) else [least]) if isinstance(entry, str)]
        options: dict[str, Any] = self._options | {"direction": "both", "min_shift": unitless, "spikes": False}
        if options["alpha"] is not None:
            return options | {"alpha": options["alpha"] / shares}
        return options | {"arl0": min(options["arl0"] * shares, 10**9)}

    def state(self) -> dict[str, Any]:
        return {
            "settings": (self._options, self._most, self._forget_after),
            "progress": (self._count, self._known, self._reported),
            "categories": {name: (c.detector.to_bytes(), c.start, c.seen) for name, c in self._categories.items()},
        }

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        detector = cls(*state["settings"])
        detector._count, detector._known, detector._reported = state["progress"]
        for name, (data, *rest) in state["categories"].items():
            detector._categories[name] = _Category(Detector.from_bytes(data), *rest)
        return detector
