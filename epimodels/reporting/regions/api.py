"""The call behind the `regions` command."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from epimodels.cases.by_region import RegionFile, RegionSeries, split_regions
from epimodels.cases.files import load, open_table
from epimodels.cases.options import Options, Record, file_label
from epimodels.cases.populations import populations_for, read_populations
from epimodels.cases.series import Time
from epimodels.fitting.options import check_population
from epimodels.forecasting.diseases import Disease
from epimodels.forecasting.regional.result import Region, Regions
from epimodels.forecasting.regional.survey import assess_region, gather, without_result
from epimodels.forecasting.setting import setting_of
from epimodels.language import LANGUAGES, InputError, current_language, message, unknown_name, using_language
from epimodels.parallel import map_unordered
from epimodels.progress import Progress, report
from epimodels.reporting.csv_export import to_csv
from epimodels.reporting.files import File, same_file, unwritable, write_file
from epimodels.reporting.regions.table import regions_rows


def regions(
    source: File | bytes,
    disease: str | Disease,
    *,
    by: str | None = None,
    populations: File | bytes | Mapping[str, float] | None = None,
    generation_time: float | None = None,
    figures: Mapping[str, float] | None = None,
    incomplete: int | None = None,
    track_record: bool = False,
    scheduler: str | None = None,
    csv: File | None = None,
    pdf: File | None = None,
    place: str | None = None,
    lang: str | None = None,
    progress: Progress = None,
    **reading: Any,
) -> Regions:
    """Run the outlook on every region of a file: where are cases rising, and where are they unusual?

    Args:
        source: A path, or a file's bytes.
        disease: An id such as "covid-19" or "dengue", or "other" with a `generation_time`.
        by: The header of the column of regions. By default, it is detected.
        populations: People by region name, or a table of them as a path or bytes. They serve only the rates.
        generation_time: In days, in place of the disease's own.
        figures: Other figures in place of the disease's own, by name, such as {"fatality": 0.01}.
        incomplete: How many of each region's last reports are incomplete. By default, that is detected.
        track_record: Whether to test the forecasts on each region's past, which takes about 20 times as long.
        scheduler: The address of a Dask scheduler. By default, this machine's cores do the work.
        csv: A file to write the table to.
        pdf: A file to write the situation report to.
        place: The name to print in that report.
        lang: The language of those two files, "en" or "id". By default, the current one.
        progress: Called with the share of the regions that are done, from 0 to 1.
        reading: Any keywords of `read_cases`. Here `region` names a larger region, whose parts are kept.

    Example:
        >>> import epimodels
        >>> result = epimodels.regions("data/simulated_districts.csv", disease="dengue")
        >>> result.level, result.regions[0].trend
        ('district', 'growing')
    """
    setting = setting_of(disease, generation_time=generation_time, figures=figures, incomplete=incomplete)
    if lang not in (None, *LANGUAGES):
        raise InputError(unknown_name(str(lang), LANGUAGES))
    _check_outputs([path for path in (csv, pdf) if path is not None], [source, populations])
    given = _given_populations(populations)
    file = _read(source, by, **reading)
    people, notes = populations_for(file, given, _label(populations))

    done: list[Region] = []
    assess = partial(assess_region, setting=setting, tested=track_record)
    for region in map_unordered(assess, file.regions, _lost, scheduler):
        done.append(region)
        report(progress, len(done) / len(file.regions))
    result = gather(done, file, setting.disease, people, _label(source), notes)
    _check_any_result(result)
    with using_language(lang or current_language()):
        _write_files(result, csv, pdf, place)
    return result


def _write_files(result: Regions, csv: File | None, pdf: File | None, place: str | None) -> None:
    if csv is not None:
        text = to_csv(regions_rows(result))
        # Excel takes a file for UTF-8 only if it opens with a byte order mark.
        write_file(text.encode("utf-8" if text.isascii() else "utf-8-sig"), csv)
    if pdf is not None:
        # The typesetter takes longer to load than most files do to assess.
        from epimodels.reporting.regions.report import situation_report

        write_file(situation_report(result, place), pdf)


def _label(source: object) -> str:
    return file_label(Path(source).name) if isinstance(source, str | os.PathLike) else ""


def _given_populations(given: File | bytes | Mapping[str, float] | None) -> Mapping[str, float] | None:
    if not isinstance(given, Mapping):
        return None if given is None else read_populations(load(given))
    for name, people in given.items():
        try:
            check_population(people)
        except InputError as error:
            raise InputError(message("{name}: {problem}", name=str(name), problem=error.text)) from None
    return {str(name): float(people) for name, people in given.items()}


def _read(
    source: File | bytes,
    by: str | None,
    *,
    group: str | Sequence[str] = (),
    start: Time | None = None,
    end: Time | None = None,
    **reading: Any,
) -> RegionFile:
    options, record = Options(group=(group,) if isinstance(group, str) else tuple(group), **reading), Record()
    return split_regions(open_table(load(source), options, record), options, record, by).window(start, end)


def _lost(found: RegionSeries) -> Region:
    text = message("The process working on it kept stopping, perhaps for lack of memory. Try it on its own.")
    return without_result(found, text)


def _check_any_result(result: Regions) -> None:
    """A problem that every region shares is the file's, or an option's."""
    problems = [region.problem for region in (*result.regions, *result.totals)]
    if len({problem and problem.template for problem in problems}) == 1 and problems[0]:
        raise InputError(problems[0])


def _check_outputs(outputs: list[File], inputs: list[object]) -> None:
    """Before the work, which may be long."""
    taken = [path for path in inputs if isinstance(path, str | os.PathLike)]
    for path in outputs:
        if any(same_file(path, other) for other in taken):
            raise InputError(
                message(
                    "“{name}” is already used for an input or another result. Give it another name.",
                    name=str(path),
                )
            )
        if Path(path).is_dir() or not Path(path).parent.is_dir():
            raise unwritable(path)
        taken.append(path)
