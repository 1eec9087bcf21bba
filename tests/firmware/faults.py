"""Faults to put into a copy of the library, to show that the checkers find them."""

import shutil

from support import LIBRARY

# Each is a list of edits: a file, its text, and what replaces that.
MISSING_LIMIT = [("tvws_decoder_entry.c", "history, TVWS_MAX_HARMONICS)", "history, 255)")]
UNCHECKED_NUMBERS = [("tvws_decoder_stream.c", "return value <= limit ?", "return 1 ?")]
# Four pieces of a manifest take 176 bytes.
OVERFLOW_OF_1_0_0 = [("tvws_receiver.h", "piece_data[4 * 44]", "piece_data[175]")]
UNLIMITED_STRIPE = [("tvws_receiver_staging.c", "% TVWS_STRIPE_SYMBOLS + 1", "% 129 + 1")]


def faulty_library(folder, edits):
    library = shutil.copytree(LIBRARY, folder / "library")
    for name, right, wrong in edits:
        text = (library / name).read_text()
        assert text.count(right) == 1, f"{name} has changed"
        (library / name).write_text(text.replace(right, wrong))
    return library
