"""Copies of what a system is about to change, so that its changes can be taken back."""

from typing import Any

from .component import Array
from .store import Store


class Undo:
    def __init__(self) -> None:
        #: By store and name, each array as it was before the system could write it.
        self.arrays: dict[tuple[Store, str], Array] = {}
        #: The world's original array objects. Caches compare identity, so one that was replaced
        #: must be replaced again.
        self._held: dict[tuple[Store, str], Array] = {}
        self._queues: list[tuple[list[Any], int]] = []
        #: In START, whether the system asked which agents are new.
        self.saw_newcomers = False
        #: Whether it has the columns that ending the steps under way would change.
        self.has_steps = False

    def keep(self, store: Store, *names: str) -> None:
        for name in names:
            if (store, name) not in self.arrays and name in store.kinds:
                self.arrays[store, name] = (array := store[name]).copy()
                if store.kinds[name].layout.of_world:
                    self._held[store, name] = array

    def keep_length(self, queue: list[Any]) -> None:
        self._queues.append((queue, len(queue)))

    def put_back(self, store: Store, name: str) -> None:
        old, now = self.arrays[store, name], store[name]
        if now.shape == old.shape and self._held.get((store, name), now) is now:
            store[name] = old
        else:
            store.replace(store.kinds[name], old)

    def put_all_back(self) -> None:
        for store, name in self.arrays:
            self.put_back(store, name)
        for queue, length in reversed(self._queues):
            del queue[length:]

    def forget(self) -> None:
        self.arrays.clear()
        self._held.clear()
        self._queues.clear()
        self.has_steps = False
