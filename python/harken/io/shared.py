"""What the other parts of harken use of this package. None of it is public."""

from harken._base.channels import MAGNETIC
from harken.io._formats.cells import decimal_mark, parse_number
from harken.io._formats.mat import elements, flattened, is_numeric, read_mat
from harken.io._formats.tables import Numbers, column_key, read_numbers, read_records, read_text
from harken.io._readers.arrays import read_npy
from harken.io._readers.audio import open_talker, open_talkers
from harken.io._readers.channels import ELECTRODES, NEURAL_KINDS, kind_by_name
from harken.io._readers.envelopes import MIN_CORRELATION, envelope_correlation
from harken.io._readers.microphones import Separation, open_microphones, separate
from harken.io._readers.source import Source
from harken.io._readers.talker import Talker
from harken.io._readers.units import parse_unit, unknown_unit
from harken.io._readers.xdf import AUDIO_TYPES, LOWEST_AUDIO_RATE, NEURAL_TYPES, described_channels
from harken.io._readers.yaw import Yaw, open_yaw
from harken.io._session import SOURCE_DATA, Run, is_session, runs, session_recordings, sound_parts
from harken.io._timing.alignment import Timing, align
from harken.io._timing.grid import from_counter, is_counter
from harken.io._timing.stamps import LONGEST_CHUNK, chunk_ends, is_misstated, restamped
from harken.io._trial_table import Question, Trial, read_trial_table
from harken.io.errors import on_line
from harken.io.load import listeners_in
