"""A run's values are declared once, and a stored row is read by those declarations."""

from decimal import Decimal
from fractions import Fraction

import pytest

from hal.text import BadInput, Text
from procedures import registry
from procedures.operator import Number
from procedures.procedure import Column
from procedures.record import Row
from procedures.typed_row import Numeric, OptionalNumeric, OptionalWord, TypedRow, Word
from tests.hydrogen_dispenser.jobs import first_run
from tools.campaigns.brisk import brisk
from tools.simulation import simulate


class Sample(TypedRow):
    zone = Word(Text("Zone"))
    series = OptionalWord(Text("Series"))
    mass_kg = Numeric(Text("Mass"), "kg", is_positive=True)
    seconds = OptionalNumeric(Text("Duration"), "s", is_positive=True)
    p1_mpa, p2_mpa = OptionalNumeric.before_and_after(Text("Pressure"), "MPa")


def sample(**cells):
    return Sample(Row(number=7, cells=cells, keyed=("mass_kg",)))


def test_a_number_is_exact_and_keeps_its_trailing_zeros():
    mass_kg = sample(mass_kg="0.100").mass_kg
    assert (3 * mass_kg, mass_kg.text, str(mass_kg.decimal)) == (Fraction(3, 10), "0.100", "0.100")


def test_a_cell_is_parsed_once_and_each_row_has_its_own_value():
    light, heavy = sample(mass_kg="1"), sample(mass_kg="2")
    assert light.mass_kg is light.mass_kg
    assert (light.mass_kg, heavy.mass_kg) == (1, 2)


def test_an_optional_cell_is_none_when_empty_and_zero_is_not_empty():
    run = sample(p1_mpa="0.0")
    assert (run.series, run.seconds, run.p1_mpa, run.p2_mpa) == (None, None, 0, None)
    assert (run.has(Sample.p1_mpa), run.has(Sample.p1_mpa, Sample.p2_mpa)) == (True, False)


@pytest.mark.parametrize(
    ("cells", "name", "words"),
    [
        ({}, "zone", "row 7: zone is empty"),
        ({}, "mass_kg", "row 7: mass_kg is empty"),
        ({"mass_kg": "0.00"}, "mass_kg", "row 7: mass_kg is 0.00; it must be above zero"),
        ({"seconds": "-1"}, "seconds", "row 7: seconds is -1; it must be above zero"),
    ],
)
def test_an_empty_or_impossible_cell_is_refused_by_row_and_key(cells, name, words):
    with pytest.raises(BadInput) as refusal:
        getattr(sample(**cells), name)
    assert str(refusal.value.text) == words


def test_a_spoilt_run_gives_the_cells_that_it_has():
    run = Sample({"zone": "R1", "mass_kg": "-0.2"})
    assert (run.zone, run.text(Sample.mass_kg), run.text(Sample.seconds, "—")) == ("R1", "-0.2", "—")


def test_a_row_tells_which_values_were_keyed():
    run = sample(zone="R1", mass_kg="1")
    assert (run.was_keyed(Sample.mass_kg), run.was_keyed(Sample.zone)) == (True, False)


def test_a_column_and_a_question_take_key_label_and_unit_from_the_declaration():
    assert Column(*Sample.mass_kg.naming) == Column("mass_kg", Text("Mass"), "kg")
    assert Sample.mass_kg.question(3, high=Decimal(9)) == Number("mass_kg", Text("Mass"), "", "kg", 3, 0, 9)


def test_a_value_that_is_taken_twice_has_two_keys_and_says_which_it_is():
    assert [(field.key, str(field.label)) for field in map(Sample.p1_mpa.at, (1, 2))] == [
        ("p1_mpa", "Pressure (before)"),
        ("p2_mpa", "Pressure (after)"),
    ]


def test_only_a_declared_key_has_a_field():
    assert [Sample.field(key) for key in ("zone", "zome", "text")] == [Sample.zone, None, None]


@pytest.mark.parametrize("procedure", [registry.procedure(each) for each in registry.IDS], ids=registry.IDS)
def test_every_column_is_a_declared_value(procedure):
    for column in (column for method in procedure.methods for column in method.columns):
        assert (column.name, column.label, column.unit) == procedure.row.field(column.name).naming


@pytest.mark.parametrize("procedure_id", registry.IDS)
def test_every_cell_that_a_job_stores_is_declared(tmp_path, procedure_id):
    """Each procedure's own whole-job tests check the same of their methods and mishaps, with `journeys.declared`."""
    if procedure_id == "hydrogen-dispenser":
        record = first_run(tmp_path, board="full").record
    else:
        record = simulate(procedure_id, tmp_path, board=brisk("full")).record
    stored = {key for row in record.rows for key in row.cells}
    assert len(stored) > 3
    assert [key for key in stored if not registry.procedure(procedure_id).row.field(key)] == []
