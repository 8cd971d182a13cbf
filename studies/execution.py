"""Finding the runs that a store lacks, and making them."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ..runtime.checkpoints.identity import difference
from .dispatch import Workers, Worklist, carry_out
from .filing import Filing, Finished
from .progress import Progress
from .settings import own_seed_key, run_seed, seed_key
from .store import Contents, Store
from .trial import Trial
from .verification import Parts, Witnesses


def run_unstored(parts: Parts, workers: Workers, trials: list[Trial]) -> list[Finished]:
    """Carry out trials that are not to be stored."""
    records: list[Finished] = []
    carry_out(Worklist(parts, trials.__iter__), workers, lambda _, made: records.extend(made))
    return records


def fill(
    store: Filing,
    parts: Parts,
    missing: Callable[[], Iterator[Trial]],
    workers: Workers,
    progress: Progress,
    witnessed: bool,
) -> None:
    """Make the missing runs, and store each chunk as it comes in."""
    witnesses = Witnesses(store, parts if witnessed and store.path else [])
    work = Worklist(parts, missing, witnesses.ask)

    def keep(chunk: Sequence[Trial], records: Sequence[Finished]) -> None:
        for trial, record in zip(chunk, records, strict=False):
            witnesses.take(trial, record)
        store.add(records)
        for record in records:
            algorithm, task = work.parts[record.algorithm], work.parts[record.problem]
            which = f'Run {record.run} of "{algorithm.label}" on "{task.label}"'
            progress.advance(task.max_evals, record.error and f"{which} failed: {record.error}")

    progress.start(work.left, work.budget, stored=len(store))
    carry_out(work, workers, keep)


def missing_trials(
    store: Filing, contents: Contents, retry_failed: bool, fewer_runs: Mapping[str, int]
) -> Iterator[Trial]:
    """The trials that a store lacks, by run number, so that a study cut short is still balanced."""
    algorithms = {each.digest: own_seed_key(each) for each in contents.algorithms}
    keys = {each.digest: seed_key(each) for each in contents.problems}
    most = {each.digest: fewer_runs.get(each.label, contents.seeds) for each in contents.problems}
    for run in range(1, contents.seeds + 1):
        for problem, key in keys.items():
            if run > most[problem]:
                continue
            for algorithm, own_key in algorithms.items():
                if not store.has(algorithm, problem, run, failed_too=not retry_failed):
                    yield Trial(algorithm, problem, run, run_seed(key ^ own_key, run))


def changed_settings(store: Store, new: Contents) -> Iterator[str]:
    """For each label whose settings are not those of the store's last study, what differs."""
    earlier = store.contents
    for old_entries, entries in (
        (earlier.algorithms, new.algorithms),
        (earlier.problems, new.problems),
    ):
        digests = {each.label: each.digest for each in old_entries}
        for label, digest, description, _ in entries:
            if digests.get(label, digest) != digest:
                old = store.description(digests[label])
                # In an arena, max_evals only repeats max_ticks.
                blank = dict.fromkeys(["code", *["max_evals"] * ("max_ticks" in description)])
                cause = difference(old | blank, description | blank)
                cause = (cause or "its code, or the data that it uses").removeprefix(".")
                cause = cause.replace(" there and ", " in the store and ")
                yield f'"{label}" has changed ({cause}), so its earlier runs are set aside.'
