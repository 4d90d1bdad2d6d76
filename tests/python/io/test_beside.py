"""What lies beside the samples is read, and content counts for more than a name."""

import gc
import gzip
import sys
import tempfile

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import harken
import writers
from harken import DataWarning, InputError
from harken.io import prepare, read_neural
from harken.io._readers.mne_files import _neuroscan_format
from writers import cell

mne = pytest.importorskip("mne")
pytestmark = pytest.mark.filterwarnings("error::harken.DataWarning")

ROWS = np.arange(1000)
COUNTS = np.random.default_rng(0).integers(-999, 999, (1000, 8))
MARK = 11 * (ROWS == 500)
SITES = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"]


def packed(path):
    target = path.with_name(f"{path.name}.gz")
    target.write_bytes(gzip.compress(path.read_bytes(), 1))
    path.unlink()
    return target


def envelopes(*speech, **options):
    return prepare(read_neural(COUNTS, fs=250), *speech, **options).envelopes


@pytest.mark.parametrize("name", ["trig", "Flash"])
def test_a_matrix_has_its_triggers_times_and_unit_beside_it(tmp_path, name):
    beside = {name: MARK[:, None], "t": ROWS[None] / 250, "unit": "uV"}
    savemat(tmp_path / "a.mat", {"y": COUNTS} | beside)
    data = read_neural(tmp_path / "a.mat")
    assert (data.fs, data.events) == (250, [(2, "11")])
    assert_allclose(data.read(), 1e-6 * COUNTS)


def test_what_is_left_unread_is_named(tmp_path):
    savemat(tmp_path / "a.mat", {"y": COUNTS, "fs": 250, "events": [[500, 11], [700, 12]]})
    with pytest.warns(DataWarning, match="left events unread"):
        read_neural(tmp_path / "a.mat")
    path = writers.table(tmp_path / "s1_eeg.csv", COUNTS.T, ["# Units: counts", ",".join(SITES)])
    with pytest.warns(DataWarning, match="did not understand '# Units: counts'"):
        read_neural(path, fs=250)
    (tmp_path / "s10_markers.csv").touch()
    read_neural(path, fs=250, unit="uV")
    (tmp_path / "s1_markers.csv").touch()
    with pytest.warns(DataWarning, match=r"left s1_markers\.csv unread"):
        read_neural(path, fs=250, unit="uV")


@pytest.mark.parametrize(
    ("above", "suffix"),
    [
        (["# Sampling rate: 0.25 kHz", "# Unit: µV"], ""),
        (['# {"sampling rate": 250, "units": "uV"}'], ""),
        (["fs = 250"], "_uV"),
        (["fs = 250"], " in microvolts"),
    ],
)
def test_a_rate_and_a_unit_above_a_table(tmp_path, above, suffix):
    heading = ",".join(site + suffix for site in SITES)
    data = read_neural(writers.table(tmp_path / "a.csv", COUNTS.T, [*above, heading]))
    assert (data.fs, data.channels) == (250, SITES)
    assert_allclose(data.read(), 1e-6 * COUNTS)


def test_mentalab_has_two_files_beside_its_samples(tmp_path):
    columns = [(5321.5 + ROWS / 250).round(4), *COUNTS.T[:2]]
    path = writers.table(tmp_path / "a_ExG.csv", columns, ["TimeStamp,ch1,ch2"])
    (tmp_path / "a_Marker.csv").write_text("TimeStamp,Code\n5323.5,sw_11\n")
    (tmp_path / "a_Meta.csv").write_text("TimeOffset,Device,sr,ExGUnits\n9.5,Explore_A,250,mV\n")
    data = read_neural(path)
    assert (data.fs, data.events) == (250, [(pytest.approx(2), "sw_11")])
    assert_allclose(data.read(), 1e-3 * COUNTS[:, :2])


@pytest.mark.parametrize("has_info", [False, True])
def test_neuroelectrics(tmp_path, has_info):
    columns = [*COUNTS.T, *COUNTS.T[:3], MARK, 1_600_000_000_000 + 2 * ROWS]
    path = packed(writers.table(tmp_path / "a.easy", columns, separator="\t"))
    if has_info:
        lines = ["Number of EEG channels: 8", "EEG units: nV", "Accelerometer units: mm/s^2"]
        lines += [f"\tChannel {i}: {site}" for i, site in enumerate(SITES, 1)]
        (tmp_path / "a.info").write_text("\n".join(lines))
    data = read_neural(path)
    assert (data.fs, data.events, data.channels == SITES) == (500, [(1, "11")], has_info)
    assert_allclose(data.read(), 1e-9 * COUNTS)


def test_a_muse_table_with_its_computers_uptime_and_a_marker_column_that_starts_late(tmp_path):
    rows = np.c_[(86123.4 + ROWS / 256).round(3), COUNTS[:, :5], MARK].tolist()
    lines = [",".join(map(str, row[: 6 if i < 12 else 7])) for i, row in enumerate(rows)]
    (tmp_path / "a.csv").write_text("\n".join(["timestamps,TP9,AF7,AF8,TP10,Right AUX", *lines]))
    data = read_neural(tmp_path / "a.csv")
    assert (data.fs, data.events) == (256, [(500 / 256, "11")])
    assert_allclose(data.read(), 1e-6 * COUNTS[:, :4])


def test_a_renamed_brainvision_set_is_read_and_leaves_nothing_behind(tmp_path, monkeypatch):
    def write(values):
        return writers.brainvision(
            tmp_path / "old.vhdr", values, ["Cz,,1,uV"], ["Stimulus,S 11,501"]
        )

    write(COUNTS[:, :1])
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("new"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    data = read_neural(tmp_path / "new.eeg")
    gc.collect()
    assert data.events[-1] == (2, "Stimulus/S 11")
    assert_allclose(data.read(), 1e-6 * COUNTS[:, :1])
    del data
    gc.collect()
    assert len(list(tmp_path.iterdir())) == 3
    write(COUNTS[:, 1:2])
    with pytest.warns(DataWarning, match="though it names old"):
        assert_allclose(read_neural(tmp_path / "new.vhdr").read(), 1e-6 * COUNTS[:, :1])


@pytest.mark.parametrize(("made", "name"), [("bdf", "edf"), ("edf", "bdf"), ("bdf", "bdf.gz")])
def test_edf_and_bdf_go_by_their_content(tmp_path, made, name):
    path = writers.edf(tmp_path / f"a.{made}", 4, ("Cz", "uV", COUNTS[:, 0]), ("Status", "", MARK))
    data = read_neural(packed(path) if "gz" in name else path.rename(tmp_path / f"a.{name}"))
    assert data.events == [(2, "11")]
    assert_allclose(data.read(), 1e-6 * COUNTS[:, :1], atol=1e-12)


def test_a_gzipped_fif_is_unpacked_once_with_all_its_parts(tmp_path):
    volts = np.tile(COUNTS.T, 70).astype(float)
    raw = mne.io.RawArray(volts, mne.create_info(SITES, 250, "eeg"), verbose="error")
    raw.save(tmp_path / "a_raw.fif.gz", split_size="2.1MB", verbose="error")
    data = read_neural(tmp_path / "a_raw.fif.gz")
    assert len([path.unlink() for path in list(tmp_path.iterdir())]) > 1
    assert_array_equal(data.read(), volts.T)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_edf_annotations_in_either_encoding(tmp_path, encoding):
    edfio = pytest.importorskip("edfio")
    text, path = "öffne voilà", tmp_path / "a.edf"
    blank = "?" * len(text.encode(encoding))
    signal = edfio.EdfSignal(1.0 * COUNTS[:, 0], 250, label="Cz", physical_dimension="uV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(2, None, blank)]).write(path)
    path.write_bytes(path.read_bytes().replace(blank.encode(), text.encode(encoding)))
    assert read_neural(path).events == [(2, text)]


def test_any_format_of_mne_opens_or_names_what_it_needs(tmp_path, monkeypatch):
    about = "elec_names=[Fz,Cz]\nsample_freq=250\nconversion_factor=1.0\nnum_channels=2\n"
    about += "num_samples=1000\nstart_ts=2020-01-01 12:00:00.000\nrec_id=1\nadm_id=1\npat_id=1\n"
    (tmp_path / "a.head").write_text(about)
    COUNTS[:, :2].astype("<i2").tofile(tmp_path / "a.data")
    assert_allclose(read_neural(tmp_path / "a.data").read(), 1e-6 * COUNTS[:, :2])
    (tmp_path / "a.cnt").write_bytes(b"RIFF" + bytes(99))
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(InputError, match=r"needs antio.*\[makers\]"):
        read_neural(tmp_path / "a.cnt")
    with pytest.raises(InputError, match="is of no known kind"):
        read_neural(tmp_path / "a.head")


@pytest.mark.parametrize("form", ["int16", "int32"])
def test_the_size_of_neuroscans_samples_shows_in_them(tmp_path, form):
    header = bytes(370) + b"\x08\0" + bytes(528 + 8 * 75)
    (tmp_path / "a.cnt").write_bytes(header + COUNTS.astype(form).tobytes())
    assert _neuroscan_format(tmp_path / "a.cnt") == form


def test_fieldtrip_in_a_cell_with_sensors_described_in_cm(tmp_path):
    names = cell("MEG0112", "MEG0113")
    grad = {"label": names, "chantype": cell(*["megplanar"] * 2), "chanunit": cell("T/cm", "T/cm")}
    data = {"label": names, "trial": cell(COUNTS.T[:2]), "fsample": 250.0, "grad": grad}
    savemat(tmp_path / "a.mat", {"data": cell(data, data)})
    with pytest.raises(InputError, match=r"named by `variable`; it has data\{1\}, data\{2\}"):
        read_neural(tmp_path / "a.mat")
    assert_array_equal(read_neural(tmp_path / "a.mat", variable="data{2}").read(), COUNTS[:, :2])


@pytest.mark.parametrize("form", ["eeglab", "ctf", "neuromag", ""])
def test_the_toolboxes_positions_come_in_mnes_frame(tmp_path, voice, form):
    places = mne.channels.make_standard_montage("biosemi32").get_positions()["ch_pos"]
    expected = np.array([places[site] for site in SITES])
    points = 100 * (expected if form == "neuromag" else expected[:, [1, 0, 2]] * [1, -1, 1])
    if form == "eeglab":
        rows = [(site, *point) for site, point in zip(SITES, 10 * points, strict=True)]
        chanlocs = np.array(rows, [(name, object) for name in ("labels", "X", "Y", "Z")])
        data = {"data": COUNTS.T, "srate": 250.0, "chanlocs": chanlocs}
    else:
        elec = {"label": cell(*SITES[::-1]), "chanpos": points[::-1], "coordsys": form}
        data = {"label": cell(*SITES), "trial": cell(COUNTS.T), "fsample": 250.0, "elec": elec}
    savemat(tmp_path / "a.mat", {"data": data})
    found = prepare(tmp_path / "a.mat", voice(0, 4), audio_fs=8000)
    assert_allclose(found.positions, expected, atol=1e-12)


def test_audio_as_arrays_or_in_antiphase_gives_its_envelope(tmp_path, voice):
    voices = np.c_[voice(0, 4), voice(1, 4)]
    soundfile.write(tmp_path / "a.wav", voices[:, :1] * [1, -1], 8000, "DOUBLE")
    np.savez(tmp_path / "b.npz", audio=voices[:, 1], fs=8000)
    found = envelopes([tmp_path / "a.wav", packed(tmp_path / "b.npz")])
    assert_allclose(found, envelopes(voices, audio_fs=8000))


def test_one_talker_at_two_ears_is_not_two(voice):
    with pytest.raises(InputError, match="same audio"):
        envelopes(np.c_[voice(0, 4), 0.7 * np.roll(voice(0, 4), 5)], audio_fs=8000)


@pytest.mark.skipif(sys.platform == "win32", reason="needs sparse files")
def test_a_wav_that_has_outgrown_its_header_is_refused(tmp_path, voice):
    soundfile.write(tmp_path / "a.wav", voice(0, 4), 8000)
    with (tmp_path / "a.wav").open("r+b") as file:
        file.truncate(2**32 + file.seek(0, 2))
    with pytest.raises(InputError, match="4 GiB"):
        envelopes(tmp_path / "a.wav")


@pytest.mark.parametrize("clock", [0, 1.7e9])
@pytest.mark.parametrize("suffix", ["mat", "csv"])
def test_a_talker_who_joins_late_is_placed_by_their_own_times(tmp_path, suffix, clock):
    values = np.random.default_rng(1).random((256, 2))
    for name, first in (0, 0), (1, 64):
        time, own = clock + np.arange(first, 256) / 64, values[first:, name]
        savemat(tmp_path / f"{name}.mat", {"dat": {"feat": own, "fs": 64.0, "t": time}})
        writers.table(tmp_path / f"{name}.csv", [time, own], ["time,envelope"])
    found = envelopes(envelopes=sorted(tmp_path.glob(f"*.{suffix}")))
    assert_allclose(found[64:], values[64:])
    assert not np.ptp(found[:64, 1])


def test_cnd_of_meg_on_its_side_in_a_bands_folder_with_its_padding_cut(tmp_path):
    (tmp_path / "1-8Hz").mkdir()
    savemat(tmp_path / "dataStim.mat", {"stim": {"data": cell(COUNTS[:900, :1]), "fs": 64.0}})
    subject = {"data": cell(COUNTS.T), "fs": 64.0, "paddingStartSample": 64.0}
    subject["processingPipeline"] = cell("LPF", "PaddingRemoval")
    savemat(tmp_path / "1-8Hz/pre_dataSub1.mat", {"meg": subject})
    assert_array_equal(harken.load(tmp_path / "1-8Hz")[0].neural, COUNTS[:900])
