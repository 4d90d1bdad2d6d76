import tracemalloc

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from harken import InputError
from harken.io import FileError
from harken.io._formats.cells import parse_number
from harken.io._formats.tables import read_numbers, read_text

CLEAN = "Fz,Cz,Pz\n1.25,-2.5,1033.125\n4.5,5.25,6\n7.5,8,-9.75\n"
VALUES = [[1.25, -2.5, 1033.125], [4.5, 5.25, 6], [7.5, 8, -9.75]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_numbers(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", "   ", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,\n")),
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16")),
        EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        EUROPEAN.replace("1033", "1.033"),
        EUROPEAN.replace("1033", "1\N{NO-BREAK SPACE}033"),
        CLEAN.replace("1033.125", '"1,033.125"'),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        "Séance 3, run 2\n\n".encode("cp1252") + CLEAN.encode(),
        "Rate,512\nExported,2024-01-31\n" + CLEAN,
        "sep=;\n# a comment\n" + EUROPEAN,
        "# " + CLEAN,
        ",Fz,Cz,Pz\n0,1.25,-2.5,1033.125\n1,4.5,5.25,6\n2,7.5,8,-9.75\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    table = read(content)
    assert table.names == ["Fz", "Cz", "Pz"]
    assert_array_equal(table.values, VALUES)


@pytest.mark.parametrize(
    ("content", "names", "values"),
    [
        ("0,1\n1,0\n", None, [[0, 1], [1, 0]]),
        ("1,2,3\n4,5,6\n", None, [[1, 2, 3], [4, 5, 6]]),
        ("0,1,2\n.5,.25,3\n", ["0", "1", "2"], [[0.5, 0.25, 3]]),
        ("a\n\N{MINUS SIGN}3\n1\n", ["a"], [[-3], [1]]),
        ("0.5\n1.5\n", None, [[0.5], [1.5]]),
        ("0,05\n1,5\n", None, [[0.05], [1.5]]),
        ("time\n0,25\n1,5\n", ["time"], [[0.25], [1.5]]),
        ("A title\n1,2\n3,4\n", None, [[1, 2], [3, 4]]),
        ("a,b\nuV,(mV)\n1,2\n", ["a (uV)", "b (mV)"], [[1, 2]]),
        ("a,b\n,\nnan,-nan\n#N/A,2\n3,\n", ["a", "b"], [[np.nan] * 2, [np.nan, 2], [3, np.nan]]),
        ("a,b\n1,\n2,\n3,4\n", ["a", "b"], [[1, np.nan], [2, np.nan], [3, 4]]),
    ],
)
def test_headers_and_missing_values(read, content, names, values):
    table = read(content)
    assert table.names == names
    assert_array_equal(table.values, values)


def test_ragged_rows_are_padded_only_on_request(read):
    content = "0.1,0.2,0.3\n0.4\n0.5,0.6\n"
    expected = [[0.1, 0.2, 0.3], [0.4, np.nan, np.nan], [0.5, 0.6, np.nan]]
    assert_array_equal(read(content, ragged=True).values, expected)
    with pytest.raises(FileError, match="line 2: found 1 cells, expected 3"):
        read(content)


def test_a_column_of_labels_is_kept_apart(read):
    table = read("unit,time\nleft,0.5\nright,0.75\n")
    assert (table.names, table.texts) == (["time"], {"unit": ["left", "right"]})
    assert_array_equal(table.values, [[0.5], [0.75]])
    assert_array_equal(read("unit,time\nu3,\nu1,0.05\n").values, [[np.nan], [0.05]])


def test_rows_far_longer_than_the_sample(read):
    raster = np.random.default_rng(0).integers(0, 2, (3, 70_000))
    assert_array_equal(read("\n".join(",".join(map(str, row)) for row in raster)).values, raster)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows of numbers"),
        (CLEAN.replace("1.25", "about 1.25"), "line 2, column 1: found 'about 1.25'"),
        (CLEAN.replace("1.25", "#DIV/0!"), "line 2, column 1"),
        (CLEAN.replace("4.5", "4_5"), "line 3, column 1"),
        ("a,b\nabout 1,2\n3,4\n5,6\n", "line 2, column 1"),
        ("unit,time\nu3,#DIV/0!\nu1,0.05\nu2,0.07\n", "line 2, column 2"),
        (CLEAN + "Total,13,1030\n", "line 5, column 1"),
        (CLEAN.replace("1033.125", '"1,033"'), "decimal mark or a thousands mark"),
        (CLEAN[:-8], "line 4: found 2 cells, expected 3"),
        (b"PK\x03\x04" + bytes(range(256)), "save it as CSV"),
        (CLEAN.encode("utf-32"), "not text in UTF-8, UTF-16 or Windows-1252"),
        (CLEAN.encode("utf-16-le"), "no rows of numbers"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", "'.", "\N{THIN SPACE},"]))
def test_grouped_numbers_round_trip(value, marks):
    text = f"{value:,.4f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == float(f"{value:.4f}")


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(content=st.text('0123456789,;.\t "\n\n\r-#ae\0', max_size=40) | st.binary(max_size=40))
def test_any_bytes_give_a_table_or_one_line(read, content):
    try:
        table = read(content, ragged=True)
    except FileError as error:
        assert "\n" not in str(error)
    else:
        assert table.values.ndim == 2
        assert table.names is None or len(table.names) == table.values.shape[1]


def test_a_faulty_first_row_with_the_datas_label_is_no_header(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("unit,time\na,about 0.1\nb,0.2\na,0.3\nb,0.4\na,0.5\n")
    with pytest.raises(InputError, match=r"line 2, column 2: found 'about 0\.1'"):
        read_numbers(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ["Fz [\u03bcV];Cz\n1;2\n", "a,\u0394t\n\u22121.5e\u22123,1\n"])
def test_rare_symbols_among_numbers_are_decoded_as_written(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a.csv") == text


CELLS = [
    "",
    " ",
    "nan",
    "NA",
    "go",
    " go ",
    '"a,b"',
    '"2.5"',
    ' "x"',
    "1_0",
    "1e",
    "#3",
    "\0",
    "1.234",
]


@pytest.mark.parametrize("seed", range(90))
def test_the_quick_way_through_regular_rows_changes_nothing(read, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    separator, decimal = [",.", ";,", "\t.", " .", "\t,", (", ", ",")][seed % 6]
    digits, values = rng.choice([2, 2, 22]), rng.normal(size=(120, 5))
    rows = [[f"{x:.{digits}f}".replace(".", decimal) for x in row] for row in values]
    marker = rng.choice([0, 2, 4])
    for row in rows if separator != " " else ():
        row[marker] = rng.choice(["", "", "", "7", "go", '"go on"' if decimal == "." else "a.b"])
    for _ in range(seed % 4):
        rows[rng.integers(60, 120)][rng.choice([marker, marker, 1])] = CELLS[
            rng.integers(len(CELLS))
        ]
    rows[rng.integers(60, 120)] = [[], [""] * 5, ["% 1", *"2345"], [*"123"], [*"12345"]][seed % 5]
    text = rng.choice(["\n", "\r\n", "\r"]).join(map(separator.join, [[*"abcde"], *rows]))

    def result():
        try:
            table = read(text, logged=True, may_mix=lambda name: name == "abcde"[marker])
        except FileError as error:
            return str(error)
        return vars(table)

    expected = result()
    monkeypatch.setattr("harken.io._formats.tables._BATCH", 50 * digits)
    np.testing.assert_equal(result(), expected)


def test_a_long_table_is_never_held_as_text(tmp_path):
    row = ",".join(["-0.0000123456789012345678"] * 20)
    (tmp_path / "a.csv").write_text(f"{'Cz (µV),' * 20}Marker\n" + f"{row},\n" * 50_000, "utf-8")
    tracemalloc.start()
    values = read_numbers(tmp_path / "a.csv").values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (values[:, :20] == -0.0000123456789012345678).all()
    assert peak < 2 * values.nbytes


def test_a_late_symbol_and_a_cell_of_two_lines_are_read_wherever_they_fall(read, monkeypatch):
    text = "a,note,b\n" + '1.5,"one\ntwo",2\n' * 9000 + "1.5,é,2\n"
    monkeypatch.setattr("harken.io._formats.tables._BATCH", 1000)
    text = text.replace('1.5,"one', '1.5,x,2\n1.5,"one')
    assert read(text.encode("cp1252")).texts == {"note": ["x", "one\ntwo"] * 9000 + ["é"]}
