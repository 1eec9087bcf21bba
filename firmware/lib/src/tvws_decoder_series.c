/* Decoding a series' harmonics, which is half of a query's work. */
#include "tvws_decoder_entry.h"

/* What lasts from one coefficient to the next. */
typedef struct {
    tvws_stream *stream;
    int32_t *harmonics_q4;
    uint32_t step_q4, most_steps; /* Each change is a whole number of steps. */
    uint32_t activity, all_changes_q4;
} series_reader;

/* Reads the size and the sign of a change, and adds it to coefficient `index`. */
TVWS_INLINE(void) add_change(series_reader *reader, unsigned index, unsigned table) {
    uint32_t steps = tvws_number(reader->stream, table, reader->most_steps);
    reader->activity = tvws_next_activity(reader->activity, index, steps);
    if (steps > 0) {
        uint32_t change_q4 = steps * reader->step_q4, state = TVWS_FULL_STATE(reader->stream);
        reader->stream->state = state >> 1;
        reader->all_changes_q4 += change_q4;
        reader->harmonics_q4[index] = tvws_signed((uint32_t)reader->harmonics_q4[index] +
                                                  (state & 1 ? 0 - change_q4 : change_q4));
    }
}

/* Adds `order` harmonics to those in the tvws_db. Returns the sum of the changes' magnitudes. */
uint32_t tvws_add_harmonics(tvws_stream *stream, unsigned order, unsigned inherit,
                            unsigned step_code) {
    series_reader reader = {stream,
                            stream->db->harmonics_q4,
                            (uint32_t)(4 + 2 * (step_code & 1)) << step_code / 2,
                            (TVWS_MAX_LENGTH_Q4 - 1) >> step_code / 2,
                            0,
                            0};
    for (unsigned i = 0; i < 4 && i < 2 * order; i++) {
        add_change(&reader, i, tvws_harmonic_table(i, order, inherit, reader.activity));
    }
    /* The rest have a loop of their own, which need not ask whether they are among the first. */
    for (int i = 4, left = 2 * (int)order - 5; left >= 0; i++, left--) {
        add_change(&reader, (unsigned)i, tvws_higher_table((unsigned)left, reader.activity));
    }
    return reader.all_changes_q4;
}
