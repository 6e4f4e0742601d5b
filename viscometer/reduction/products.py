"""The products of a rig, with the limits and properties that they give their rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from viscometer.problems import Option, Problem, choices
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Points
from viscometer.reduction.run import RowProducts, Run, Variants
from viscometer.rigs.description import LIMITS
from viscometer.rigs.products import REACH, Product, product_key
from viscometer.rigs.rig import LoadedRig
from viscometer.rigs.rig_file import as_true
from viscometer.tables.preamble import PARTING, PRODUCT
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array, column

_COLUMNS = (*LIMITS, "certified", "certified_temperature")
_SAME_TEMPERATURE = 1e-6  # K
_MOST_OFFERED = 30

_UNKNOWN = "The laboratory has no specification for this product."
_NO_ENTRY = "The product is not specified at the temperature of the test."
_UNCORRECTED = "The result could not be corrected to the temperature of its specification."
_UNDETERMINED = "The timings were not shown to agree within the laboratory's limit."


# Before the reduction: each row's product, its entry, and the columns that follow from that.


def fill_blank_products(rig: LoadedRig, table: Table) -> None:
    """Give a blank cell the product of its sample's other rows, if they all name the same one."""
    typed = table.stated(PRODUCT)
    if not (typed and rig.mentions(PRODUCT)) or all(typed):
        return

    columns = [table.texts[rig.method.subject], *filter(None, map(table.stated, PARTING))]
    samples = [tuple(map(product_key, texts)) for texts in zip(*columns, strict=True)]
    named: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)

    for sample, text in zip(samples, typed, strict=True):
        if text:
            named[sample].setdefault(product_key(text), text)

    for row, sample in enumerate(samples):
        if not typed[row] and len(named[sample]) == 1:
            (typed[row],) = named[sample].values()


def apply_products(run: Run) -> None:
    """Give the rows of a run that has just been started their products' entries."""
    if not run.rig.mentions(PRODUCT):
        return

    sheet = run.sheet
    spelt = {product_key(each.name): each.name for each in reversed(run.rig.settings.product)}
    names = [spelt.get(product_key(text), text) for text in _typed_products(run)]
    if not any(names):
        return

    # A product says more about its rows than the rig's defaults do.
    is_default = "limits" in sheet.defaults
    given = {name: sheet.numbers.get(name, run.blank()) for name in _COLUMNS}
    yielding = {n for n in _COLUMNS if n in sheet.defaults or (is_default and n in LIMITS)}

    sheet.texts[PRODUCT] = names
    run.products = RowProducts(given, sheet.u.get("certified", run.blank()), yielding)

    read = {**run.rig.inputs.values(), **run.in_use()}
    read["temperature"] = sheet.numbers.get("temperature", run.blank())
    _take_entries(run, column(as_true(read, run.rig.vocabulary)["temperature"]))

    if run.rig.method.phase == "liquid":
        run.variants.append(Variants(run.entry_numbers()))


def _typed_products(run: Run) -> list[str]:
    """A product that is named once leaves out the sheet's own certified rows and calibrants."""
    own = run.sheet.stated(PRODUCT) or [""] * len(run.sheet)
    of_sheet = run.sheet.identity.get(PRODUCT) or run.rig.default_product
    if not of_sheet:
        return own

    is_certified = np.isfinite(run.sheet.numbers.get("certified", run.blank()))
    serves = is_certified | method_of(run.rig).serving(run)
    is_aside = (serves & ~serves.all()).tolist()

    return [text or ("" if aside else of_sheet) for text, aside in zip(own, is_aside, strict=True)]


def _take_entries(run: Run, temperature: Array) -> None:
    """Choose each row's entry. Without a temperature, a reference material is still a check."""
    assert run.products is not None
    entries, chosen = run.rig.settings.product, np.zeros(len(run.sheet), dtype=int)
    numbers, rivals = _numbers_by_product(entries), {}

    for row, (name, kelvins) in enumerate(
        zip(run.sheet.texts[PRODUCT], temperature.tolist(), strict=True)
    ):
        own = numbers.get(product_key(name), [])
        near = [n for n in own if abs(entries[n - 1].kelvins - kelvins) <= REACH]

        if np.isnan(kelvins):
            near = sorted(own, key=lambda n: entries[n - 1].certified is None)[:1]
        if len(near) > 1:
            rivals[row] = " and at ".join(entries[n - 1].shown_temperature for n in near)
        chosen[row] = near[0] if near else 0

    run.products.numbers, run.products.rivals = chosen, rivals
    _enter_columns(run, run.products)


def _numbers_by_product(entries: Sequence[Product]) -> dict[str, list[int]]:
    found = defaultdict(list)
    for number, entry in enumerate(entries, start=1):
        found[product_key(entry.name)].append(number)

    return dict(found)


def _enter_columns(run: Run, products: RowProducts) -> None:
    """Fill in the limits and certified values that the sheet does not give itself."""
    sheet, entries = run.sheet, run.rig.settings.product

    for name in (*LIMITS, "certified"):
        stated = run.of_entries([(s := getattr(each, name)) and s.value for each in entries])
        is_open = np.isnan(products.given[name]) | (name in products.yielding)
        taken = np.isfinite(stated) & is_open
        if not taken.any() and name not in sheet:
            continue

        sheet.numbers[name] = np.where(taken, stated, products.given[name])
        if not taken.any():
            continue

        entry = entries[products.numbers[np.argmax(taken)] - 1]
        sheet.units.setdefault(name, getattr(entry, name).unit)
        sheet.constants.discard(name)

        if name == "certified":
            _enter_certificates(run, products, taken, entry)


def _enter_certificates(run: Run, products: RowProducts, taken: Array, first: Product) -> None:
    sheet, entries, name = run.sheet, run.rig.settings.product, "certified_temperature"
    u = run.of_entries([(each.certified and each.certified.u) or None for each in entries])

    sheet.u["certified"] = np.where(taken, u, products.given_u)
    sheet.numbers[name] = np.where(taken, entry_temperatures(run), products.given[name])
    sheet.units.setdefault(name, first.temperature.unit)
    sheet.constants.discard(name)


def entry_temperatures(run: Run) -> Array:
    """Give the temperature of each row's entry, or NaN where it has none."""
    return run.of_entries([each.kelvins for each in run.rig.settings.product])


def determinabilities(run: Run, otherwise: float | None = None) -> Array:
    """Give the limit on the span of each row's timings, or NaN where it has none."""
    found = run.of_entries([each.determinability for each in run.rig.settings.product])

    return found if otherwise is None else np.where(np.isnan(found), otherwise, found)


# Once the rows have been evaluated


def check_products(run: Run) -> None:
    """Warn of the rows without an entry. A gas's temperature is known only now."""
    if run.products is None:
        return

    if run.rig.method.phase != "liquid":
        _take_entries(run, run.steps["temperature"])

    for row, both in run.products.rivals.items():
        what = f"'{run.sheet.texts[PRODUCT][row]}' has entries at {both}, and both are within 2 K."
        run.reject_row(row, "temperature", what, "Check it, or give the entries different names.")

    _flag_without_entry(run)
    run.sheet.warnings += _idle_sample_coefficients(run)

    if "determinability" not in run.rig.method.withholding:
        _check_determinability(run)


def _flag_without_entry(run: Run) -> None:
    entries, names = run.rig.settings.product, run.sheet.texts[PRODUCT]
    numbers = _numbers_by_product(entries)
    offered = list(dict.fromkeys(each.name for each in entries))[:_MOST_OFFERED]

    lacks = np.array(list(map(bool, names))) & (run.entry_numbers() == 0)
    is_known = np.array([product_key(name) in numbers for name in names])

    def elsewhere(row: int) -> str:
        own = (entries[n - 1].shown_temperature for n in numbers[product_key(names[row])])

        return (
            f"'{names[row]}' has no entry within 2 K of this temperature, but only at "
            f"{' and '.join(own)}. There is no verdict."
        )

    run.flag(
        "unknown-product",
        lacks & ~is_known,
        lambda row: f"The rig has no product '{names[row]}', so there is no verdict.",
        lambda row: choices(names[row], offered) if offered else "Add a [[product]] to the rig.",
    )
    run.flag(
        "unknown-product",
        lacks & is_known,
        elsewhere,
        "Check the temperature, or add a [[product]] for it to the rig.",
    )

    _withhold(run, lacks & ~is_known, _UNKNOWN)
    _withhold(run, lacks & is_known, _NO_ENTRY)


def _withhold(run: Run, rows: Array, reason: str) -> None:
    for row in np.flatnonzero(rows & run.alive).tolist():
        run.sheet.withheld.setdefault(row, reason)


def _idle_sample_coefficients(run: Run) -> Iterator[Problem]:
    """Name each sample whose own β gives way to its product's in all of its rows."""
    samples = getattr(run.rig.settings, "samples", {})
    stated = {product_key(n): n for n, each in samples.items() if each.temperature_coefficient}

    for sample, rows in run.by_subject() if stated else ():
        name = stated.get(product_key(sample.name))
        if name and all(map(run.coefficient_key, rows.tolist())):
            what = f'the temperature_coefficient under [samples."{name}"]'
            yield _unused(run, what, "its product has one", "Keep one of them.")


def _check_determinability(run: Run) -> None:
    """Check each row's own timings, for a method that has no such check itself."""
    limit = determinabilities(run)
    if not np.isfinite(limit[run.alive]).any():
        return

    parts = [part for part in run.sheet.parts("time") if part in run.sheet.numbers]
    timings = np.array([run.sheet.numbers[part] for part in parts] or [run.blank()])
    is_repeated = np.isfinite(timings).sum(axis=0) > 1

    if np.any(~is_repeated & np.isfinite(limit) & run.alive):
        what, why = "the determinability of a product", "its row has fewer than two timings"
        run.sheet.warnings.append(_unused(run, what, why, "Give time_1 and time_2, or delete it."))

    span = np.fmax.reduce(timings) - np.fmin.reduce(timings)
    spread = span / run.sheet.numbers.get("time", run.blank())
    is_beyond = spread > limit * (1 + 1e-9)

    run.flag(
        "timings-disagree",
        is_beyond,
        lambda row: (
            f"The timings span {100 * spread[row]:.2f} %, which is more than the product's "
            f"determinability of {100 * limit[row]:g} %."
        ),
        "Wait for the flow to settle, and repeat.",
        size=spread,
    )
    _withhold(run, is_beyond, _UNDETERMINED)


def _unused(run: Run, what: str, why: str, remedy: str) -> Problem:
    return Problem("unused-input", f"{what} is not used, because {why}.", remedy, run.sheet.whole)


# The correction to each entry's temperature


def away_from_entries(run: Run) -> Array:
    """Mark the rows that need correcting. A gas's always do, for the error of its temperature."""
    gap = np.abs(entry_temperatures(run) - run.steps.get("temperature", run.blank()))
    least = _SAME_TEMPERATURE if run.rig.method.phase == "liquid" else 0.0

    return np.asarray(run.alive & (gap >= least))


def check_corrections(run: Run, nominals: Sequence[float]) -> None:
    """Withhold the verdict of a row that stayed away from its entry, and say if `at` gave way."""
    if run.products is None or not run.batches:
        return

    wanted = entry_temperatures(run)
    is_away = np.abs(wanted - run.steps["temperature"]) >= _SAME_TEMPERATURE
    run.flag(
        "far-from-nominal",
        is_away & ~run.flagged("far-from-nominal"),
        lambda row: "A sheet of this kind cannot be corrected to its product's temperature.",
        "Measure at that temperature.",
    )
    _withhold(run, is_away, _UNCORRECTED)

    gaps = np.abs(np.subtract.outer(wanted[run.alive], nominals)).min(axis=1, initial=np.inf)
    if nominals and np.any(gaps >= _SAME_TEMPERATURE):
        run.warn(
            "unused-input",
            "a row with a product is corrected to that product's temperature, and to no other.",
            ("Leave out ", Option("at"), ", or give the product an entry at that temperature."),
        )


def lacking_results(job: Points) -> list[str]:
    """Give a sentence for each result that a product requires, and that a sample does not have."""
    wanted: dict[tuple[str, float], str] = {}
    found: set[tuple[str, float]] = set()

    for run in (run for run in job.runs if run.products is not None):
        entries, samples = run.rig.settings.product, run.sample_names()
        numbers, is_valid = _numbers_by_product(entries), ~run.flagged(*run.rig.method.left_out)
        aside = {*run.sheet.supporting, *run.sheet.excluded}

        for row in (row for row in range(len(run.sheet)) if row not in aside):
            own = (entries[n - 1] for n in numbers.get(product_key(run.product(row)), ()))
            for each in (each for each in own if each.required):
                wanted[samples[row], each.kelvins] = (
                    f"{run.subject(row).name} has no result at {each.shown_temperature}, which "
                    f"{each.name} requires."
                )

            if (entry := run.entry(row)) and run.alive[row] and is_valid[row]:
                found.add((samples[row], entry.kelvins))

    return [sentence for key, sentence in wanted.items() if key not in found]
