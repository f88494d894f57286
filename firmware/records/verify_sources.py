"""Checking several stores and exports together, as on a stick: each of them, their files, and one against another."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from firmware.records import chain
from firmware.records.chain import Link
from firmware.records.database import DATABASE_FILE
from firmware.records.dossier import Dossier
from firmware.records.export import read_export
from firmware.records.kept_files import hash_of
from firmware.records.merge import EXPORT_NAME, sources_in
from firmware.records.reader import Reader
from firmware.records.sealed import unseal
from firmware.records.verify import Report, verify_export, verify_store
from hal.text import Problem


@dataclass
class Survey(Report):
    """The outcome of verifying several paths, with a count of their files."""

    files: int = 0
    """All that lie under the paths."""
    unsigned: int = 0
    """Those of them that no signature covers, such as drafts and spreadsheets."""


@dataclass
class _Histories:
    """What each source says that a key signed. One key has only one history."""

    hashes: dict[tuple[str, object], tuple[str, Path]] = field(default_factory=dict)
    forks: dict[tuple[str, Path, Path], str] = field(default_factory=dict)

    def add(self, source: Path, links: Iterable[Link]) -> None:
        for link in links:
            code = link.signer[:16]
            for place in (link.seq, *([link.subject] if link.kind == "opened" else [])):
                first, other = self.hashes.setdefault((code, place), (link.hash[:16], source))
                if first != link.hash[:16] and link.is_genuine:
                    what = f"link {place}" if isinstance(place, int) else f"record {place}"
                    self.forks.setdefault((chain.rig_code(link.signer), other, source), what)

    def findings(self) -> Iterator[str]:
        for (code, one, other), what in self.forks.items():
            cause = "Its card was copied, or put back from an earlier copy"
            yield f"Rig {code} has two histories: {what} differs between {one} and {other}. {cause}"


def verify_paths(paths: Sequence[Path], trusted: Collection[str] = ()) -> Survey:
    """Verify every store and export under these paths, and compare them with each other.

    A source that cannot be read is a finding, and the others are still checked; alone, it raises `Problem`.
    """
    survey, histories = Survey(), _Histories()
    sources = [source for path in paths for source in sources_in(path)]
    covered: set[Path] = set()
    for source in sources:
        try:
            report = _verify(source, trusted, histories if len(sources) > 1 else None, covered)
        except (Problem, OSError) as error:
            if list(paths) == sources == [source]:
                raise
            report = Report([str(error.text if isinstance(error, Problem) else error)], records=source.is_file())
        where = f"{source}: " if len(sources) > 1 else ""
        survey.findings += (where + finding for finding in report.findings)
        survey.notices += (notice for notice in report.notices if notice not in survey.notices)
        survey.records, survey.signers = survey.records + report.records, survey.signers | report.signers
        covered |= {source} if source.is_file() else set(source.iterdir())
    survey.findings += histories.findings()
    files = {file for path in paths for file in ([path] if path.is_file() else path.rglob("*")) if file.is_file()}
    exported = {source.parent for source in sources}
    for folder in sorted({file.parent for file in files if EXPORT_NAME.fullmatch(file.parent.name)} - exported):
        survey.findings.append(f"{folder}: its signed record is missing, so the export was cut short or altered")
    survey.files, survey.unsigned = len(files), len(files - covered)
    return survey


def _verify(source: Path, trusted: Collection[str], histories: _Histories | None, covered: set[Path]) -> Report:
    if (source / DATABASE_FILE).is_file():
        with Reader.open(source) as store:
            report = verify_store(store, trusted)
            with suppress(Problem):  # The report has said so.
                for signer in store.signers() if histories else ():
                    assert histories
                    histories.add(source, store.walk(signer))
        return report
    report, signed = verify_export(source, trusted), read_export(source)[1]
    if histories:
        histories.add(source, [*signed.links, *signed.events])
    issue = None if report.findings else Dossier.of(unseal(signed.seal, signed.links), signed.events).current
    for name, sha256 in issue.files.items() if issue else ():
        file = source.with_name(Path(name).name.replace(signed.seal.record, source.stem))
        covered.add(file)
        if file.is_file() and hash_of(file.read_bytes()) != sha256:
            report.findings.append(f"{file.name} is not the file that was issued")
    return report
