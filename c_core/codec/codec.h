/*
 * brakeguard's CAN codec: a table says how frames become signals, and signals become frames.
 *
 * Like the core it is C99 with integers only, and has no heap, globals, recursion or libc. Any
 * table, frame and state is safe. The caller owns each state, and starts it from all zeros.
 * host/brakeguard/spec/codec.py writes the tables.
 *
 * The signals are an array of BG_WORDS words, which starts with a bg_input_t.
 */
#ifndef BG_CODEC_H
#define BG_CODEC_H

#include "brakeguard.h"

#define BG_WORDS          128
#define BG_RING_FRAMES    64
#define BG_RECEIVED       32 /* messages */
#define BG_SENT           8
#define BG_WATCHES        16
#define BG_FRAMES_AT_ONCE 3 /* on one bus; a CAN controller holds no more */
#define BG_TRIGGERS       3
#define BG_COUNTERS       256

#define BG_LIST_OBJECTS 100
#define BG_LIST_PARTS   3 /* the frames that describe one object */

/* An object's fields: those of bg_object_t, then two flags. */
#define BG_FIELD_RANGE        0
#define BG_FIELD_RANGE_RATE   1
#define BG_FIELD_LATERAL      2
#define BG_FIELD_LATERAL_RATE 3
#define BG_FIELD_ID           4
#define BG_FIELD_CLASS        5
#define BG_FIELD_INVALID      6
#define BG_FIELD_NEW          7
#define BG_FIELDS             8

/* Where a row's raw value is. */
#define BG_PLACE_LITTLE 0 /* in the data, read as one little-endian number */
#define BG_PLACE_BIG    1
#define BG_PLACE_INDEX  2 /* it is the position of the frame's id among its message's ids */
#define BG_PLACE_WORD   3 /* in the row's word */

/* What a row does with its value. The first four also serve in a message that is sent. */
#define BG_DO_SKIP     0  /* passes over the next `argument` rows */
#define BG_DO_SET      1  /* writes the word, for watch `argument`; or else the frame's bits */
#define BG_DO_CHECKSUM 2  /* of the kind `argument`; a wrong one refuses the frame */
#define BG_DO_COUNTER  3  /* one that stands still refuses the frame */
#define BG_DO_RAISE    4  /* sets the value's bits in the word */
#define BG_DO_REJECT   5  /* counts an impossible value, of watch `argument` or of an object */
#define BG_DO_STAMP    6  /* names the report that this frame belongs to */
#define BG_DO_SLOT     7  /* selects the object in this slot, for part `argument` */
#define BG_DO_ID       8  /* selects the object with this id, for part `argument` */
#define BG_DO_FIELD    9  /* writes field `argument` of the selected object */
#define BG_DO_HEADER   10 /* begins a report of so many objects */
#define BG_DO_TRAILER  11 /* ends a report of so many objects, all with this frame's stamp */

/* Each covers the data but for the checksum's own bits. */
#define BG_CHECK_SUM8       0
#define BG_CHECK_XOR8       1
#define BG_CHECK_TOYOTA     2 /* the sum, with the id's bytes and the length */
#define BG_CHECK_J1939      3 /* the sum, with the id's bytes, folded to 4 bits */
#define BG_CHECK_CRC8       4 /* SAE J1850 */
#define BG_CHECK_BRAKEGUARD 5 /* the same, after the id's two low bytes */

/* What delimits a report. A pause, or an object that comes round again, ends all but the last. */
#define BG_FRAMING_NONE    0
#define BG_FRAMING_HEADER  1
#define BG_FRAMING_COUNTED 2 /* a header that says how many objects must follow */
#define BG_FRAMING_TRAILER 3

/* Why no report has come. */
#define BG_TROUBLE_SILENT  0
#define BG_TROUBLE_FROZEN  1
#define BG_TROUBLE_CORRUPT 2
#define BG_TROUBLES        3

typedef struct {
    uint32_t id; /* bit 29 marks an id of 29 bits */
    uint8_t length;
    uint8_t bus;
    uint16_t spare;
    uint32_t data[2]; /* bytes 0 to 3 and 4 to 7, the first of each lowest */
} bg_frame_t;

/* An interrupt may write frames, head and overflowed at any time. */
typedef struct {
    volatile uint32_t head;
    volatile uint32_t tail;
    volatile uint32_t overflowed;
    uint32_t spare;
    bg_frame_t frames[BG_RING_FRAMES];
} bg_ring_t;

/*
 * A row applies if steps = (raw ^ flip) - least, modulo 2^32, is at most span. Its value is then
 * base + steps * (whole + part / 2^32) + rounding / 2^16, rounded down.
 * In a message that is sent, raw is the row's word, and the place is where the value goes.
 */
typedef struct {
    uint32_t flip;
    uint32_t least;
    uint32_t span;
    uint32_t whole;
    uint32_t part;
    uint32_t base;
    uint16_t rounding;
    uint8_t action;
    uint8_t place;
    uint8_t position; /* of the lowest bit */
    uint8_t width;
    uint8_t word;
    uint8_t argument;
} bg_row_t;

/* It has the frames whose (id | bus << 30) & mask is key + index * stride, up to key + reach. */
typedef struct {
    uint32_t key;
    uint32_t mask;
    uint16_t reach;
    uint8_t stride;
    uint8_t length; /* a shorter frame is refused */
    uint8_t first_row;
    uint8_t row_count;
    uint8_t first_counter;
    uint8_t of_list; /* 0, or a bit for each part that it has and the top bit */
} bg_received_t;

/* It goes out once a period, and whenever one of the words `triggers` changes. */
typedef struct {
    uint32_t id;
    uint16_t period_ms;
    uint8_t length;
    uint8_t bus;
    uint8_t first_row;
    uint8_t row_count;
    uint8_t triggers[BG_TRIGGERS];
} bg_sent_t;

/* Keeps watch on a signal's age. While the signal is not fresh, `word` is `neutral`. */
typedef struct {
    uint32_t timeout_ms;
    uint32_t symptom;
    int32_t neutral;
    uint8_t word;
} bg_watch_t;

typedef struct {
    uint32_t symptoms[BG_TROUBLES];
    uint16_t pause_ms;
    uint8_t framing;
    uint8_t slots;     /* the most objects in a report, up to BG_LIST_OBJECTS */
    uint8_t parts;     /* a bit for each that every object has */
    uint8_t says_word; /* has the symptoms that the sensor reports of itself */
} bg_listing_t;

typedef struct {
    uint8_t received_count;
    uint8_t sent_count;
    uint8_t watch_count;
    uint8_t row_count;
    uint16_t frames_per_call;
    /* A bit for each watch. An optional signal is not missed until it has been heard. */
    uint16_t motion_watches;
    uint16_t controls_watches;
    uint16_t optional_watches;
    bg_listing_t listing;
    bg_watch_t watches[BG_WATCHES];
    bg_received_t received[BG_RECEIVED];
    bg_sent_t sent[BG_SENT];
} bg_table_t;

/* One object of the report that is arriving. It is private, as bg_list_t is. */
typedef struct {
    int32_t fields[BG_FIELDS];
    uint8_t marks[BG_LIST_PARTS]; /* 0 until that part has come, then its stamp */
    uint8_t history;
} bg_sighting_t;

/* What every call works on. No pointer may be null. */
typedef struct {
    const bg_table_t *table;
    const bg_row_t *rows; /* table->row_count of them */
    int32_t *words;
    bg_sighting_t *sightings; /* table->listing.slots of them; they belong to the receiver */
} bg_codec_t;

/* What has come. The counts wrap. */
typedef struct {
    uint32_t fresh; /* a bit for each watch */
    uint32_t heard;
    uint32_t unknown; /* frames of no message in the table */
    uint32_t overflows;
    uint32_t dropped_reports;
    uint32_t frames[BG_RECEIVED];
    uint32_t bad_frames[BG_RECEIVED];
} bg_traffic_t;

typedef struct {
    uint32_t says;
    uint32_t idle_ms;
    uint32_t expected;
    uint8_t arrived[BG_LIST_PARTS];
    uint8_t heard_parts;
    uint8_t usual_parts;
    uint8_t used;
    uint8_t open;
    uint8_t spoiled;
    uint8_t trouble;
    int32_t unwanted[BG_FIELDS]; /* takes the fields of an object that has no place in a report */
} bg_list_t;

/* The caller may read `traffic`. Clearing the ages gives each sender its full time to speak. */
typedef struct {
    uint32_t ages_ms[BG_WATCHES];
    uint32_t report_age_ms;
    bg_traffic_t traffic;
    uint8_t senders[BG_WATCHES];
    uint8_t counters[BG_COUNTERS];
    bg_list_t list;
} bg_receiver_t;

/* Clearing `left_ms` makes every message due. */
typedef struct {
    uint32_t left_ms[BG_SENT];
    bg_frame_t outbox[BG_SENT];
    uint32_t counters[BG_SENT];
    int32_t triggers[BG_SENT][BG_TRIGGERS];
} bg_sender_t;

/*
 * Takes up to frames_per_call frames from the ring, and returns how many. A ring that has
 * overflowed is too old to trust, and is emptied. Only a whole report changes the core's objects.
 */
uint32_t bg_codec_receive(const bg_codec_t *codec, bg_receiver_t *receiver, bg_ring_t *ring);

/*
 * Ends the validity of what is too old, and returns the symptoms of all that is missed.
 * Call it with 0 before the first frame, and then about every 10 ms.
 */
uint32_t bg_codec_age(const bg_codec_t *codec, bg_receiver_t *receiver, uint32_t elapsed_ms);

/*
 * Puts the frames that are due into the outbox, in the table's order, and returns how many. Those
 * beyond BG_FRAMES_AT_ONCE wait for the next call.
 */
uint32_t bg_codec_send(const bg_codec_t *codec, bg_sender_t *sender, uint32_t elapsed_ms);

#endif
