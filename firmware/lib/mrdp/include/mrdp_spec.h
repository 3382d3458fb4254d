/* Units, limits and stored layouts of the controller. Generated from shared_spec/: do not edit. */
/* clang-format off */
#ifndef MRDP_SPEC_H
#define MRDP_SPEC_H

#include <stdint.h>

#define MRDP_FORMAT 1                   /* The first version of everything stored, which every release reads. */
#define MRDP_FORMAT_2 2                 /* Tables with their extras, prices with their terms, and today's journal record. */
#define MRDP_TABLES_MAGIC 0x5444524D    /* 'MRDT' */
#define MRDP_PRICES_MAGIC 0x5044524D    /* 'MRDP' */
#define MRDP_WEATHER_MAGIC 0x4644524D   /* 'MRDF' */
#define MRDP_DAY_MIN 1440               /* Also the longest horizon, but for published prices beyond it. */
#define MRDP_WEEK_MIN 10080             /* The history that is held. */
#define MRDP_FIRST_MINUTE 20160         /* Clocks count minutes from 1970-01-01 UTC. One before this is unset. */
#define MRDP_LAST_MINUTE 0x3FFFFFFF     /* A clock past this is wrong. */
#define MRDP_NO_READING_W 0xFFFF        /* A demand or PV reading that is missing. */
#define MRDP_MAX_READING_W 0xFFFE       /* The largest demand or PV, measured or forecast. */
#define MRDP_MAX_NET_W 32767            /* The planner clips net loads to this, either way. */
#define MRDP_MAX_CELL_W 30000           /* The largest charge or discharge rate. */
#define MRDP_MAX_CAPACITY_MWH 100000000 /* 100 kWh. */
#define MRDP_NO_LIMIT_W 1000000         /* A grid limit that never binds. */
#define MRDP_COMMAND_VALID_MIN 2        /* A command that is not refreshed expires after this long, at most. */
#define MRDP_MAX_PRICE 0x20000          /* Bound on prices and wear slopes, in price units. */
#define MRDP_NO_PRICE 0x7FFFFFFF        /* A dated price that is not known. */
#define MRDP_EFFICIENCY_BITS 16         /* Fraction bits of an efficiency and of its inverse. */
#define MRDP_WEIGHT_BITS 13             /* Fraction bits of a forecast weight. */
#define MRDP_MAX_WEIGHT_SUM 28672       /* Bound on the magnitudes of a forecast's four weights, summed: 3.5. */
#define MRDP_MAX_PROFILE_SHIFT 13       /* Keeps a forecast's profile term under 32,768 W. */
#define MRDP_LEVEL_BITS 12              /* Fraction bits of a position between two grid levels, or two actions. */
#define MRDP_LEVELS_PER_MWH_BITS 36     /* Fraction bits of horizon.levels_per_mwh. */
#define MRDP_POWER_BITS 8               /* Fraction bits of a cell power. */
#define MRDP_DEMAND_BITS 4              /* Leaves room for a demand charge far above the prices of energy. */
#define MRDP_PEAK_MARGIN_W_MIN 3000     /* How far a window's import limit stays below the month's peak, in watt-minutes. */
#define MRDP_PEAK_MARGIN_MIN 5          /* A shorter window has the same margin in watts as one of this length. */
#define MRDP_MAX_SUB_HORIZONS 6         /* Sub-horizons in a horizon. */
#define MRDP_MAX_STAGE_MIN 240          /* The longest stage. */
#define MRDP_MAX_WINDOW 2048            /* Reachable levels in one stage, given the workspace for them. */
#define MRDP_MAX_ACTIONS 512            /* Actions each way in one stage. */
#define MRDP_MAX_WEAR_SLOPES 640        /* Actions of all sub-horizons together. */
#define MRDP_MAX_CURVE_SEGMENTS 128     /* Segments of the wear curve that band edges are read from. */
#define MRDP_MAX_PERIODS 240            /* Price periods of all kinds of day together. */
#define MRDP_MAX_CLOCK_CHANGES 96       /* Daylight-saving changes: 48 years of them. */
#define MRDP_MAX_PRICE_SLOTS 624        /* Dated prices held at once: 52 hours at 5 minutes. */
#define MRDP_WEATHER_SLOT_MIN 30        /* A PV forecast is held by the half-hour. */
#define MRDP_WEATHER_SLOTS 480          /* A week back, to calibrate it, and three days ahead. */
#define MRDP_MAX_WEATHER_VALUES 116     /* Values in one part of a PV forecast. */
#define MRDP_WEEK_HOURS 168
#define MRDP_NAME_BYTES 32              /* A site's name in UTF-8, padded with zeros. */
#define MRDP_WORKSPACE_WORDS 2560       /* The workspace that generated tables are made to fit. */
#define MRDP_STOCHASTIC_WORDS 2048      /* All that a stochastic plan uses. With less it is slower and coarser. */
#define MRDP_HISTORY_BYTES 45056        /* The start of the storage: a week, and room to erase ahead of it. */
#define MRDP_MAX_PAGE_BYTES 4096        /* The largest erase unit. */

/* The result of every call that can fail. */
typedef enum {
    MRDP_OK = 0,             /* Done. */
    MRDP_ERR_ARGUMENT = 1,   /* An argument is missing, misaligned or out of order. */
    MRDP_ERR_CORRUPT = 2,    /* The magic number, length or CRC is wrong. */
    MRDP_ERR_FORMAT = 3,     /* The data has a format version that this build does not know. */
    MRDP_ERR_RANGE = 4,      /* A value lies outside the limits. */
    MRDP_ERR_WORKSPACE = 5,  /* The horizon needs a larger workspace. */
    MRDP_ERR_NO_TABLES = 6,  /* No tables are set, or not the ones that these prices were made for. */
    MRDP_ERR_NO_HISTORY = 7, /* Less than a day of history is held. */
    MRDP_ERR_STORAGE = 8,    /* The storage failed to erase or program. */
} mrdp_error;

/* What was unusual about a step. Any number can be set. */
typedef enum {
    MRDP_FLAG_LEARNING = 1,          /* Under a day of history: following the self-consumption rule. */
    MRDP_FLAG_REPEATED = 2,          /* This minute was already stepped: its measurements are not recorded again. */
    MRDP_FLAG_MISSED_MINUTES = 4,    /* Minutes were skipped, and filled from the day before. */
    MRDP_FLAG_CLOCK_JUMP = 8,        /* The clock jumped, or is not set. A jump is accepted once the next minute agrees. */
    MRDP_FLAG_BAD_SAMPLE = 16,       /* Demand or PV was missing, and filled from the day before. */
    MRDP_FLAG_BAD_ENERGY = 32,       /* The stored energy was missing, frozen or implausible, and was estimated. */
    MRDP_FLAG_COARSE_ENERGY = 64,    /* The stored energy comes in whole percent, and was refined. */
    MRDP_FLAG_OUT_OF_RANGE = 128,    /* The battery is outside its usable range, and is moving back. */
    MRDP_FLAG_LIMIT_UNMET = 256,     /* Last minute's load was more than the import limit and battery allow. */
    MRDP_FLAG_NON_CONVEX = 512,      /* Prices made the plan non-convex, which takes more work. */
    MRDP_FLAG_STORAGE_FAILED = 1024, /* The minute could not be stored. */
    MRDP_FLAG_IDLE = 2048,           /* Too little is known to act safely: the battery rests. */
    MRDP_FLAG_NO_WEATHER = 4096,     /* The PV forecast is missing, stale or unreliable, and is not used. */
    MRDP_FLAG_HOLD_EXPORTS = 8192,   /* Exports cost money: an inverter that can curtail exports nothing. */
    MRDP_FLAG_HOLD_PV = 16384,       /* Imports earn money too: such an inverter curtails all PV. */
} mrdp_flag;

/* How a decision is made. */
typedef enum {
    MRDP_SELF_CONSUMPTION = 0, /* Follow the net load. */
    MRDP_DETERMINISTIC = 1,    /* Plan on the forecast and command a set-point: the paper's controller. */
    MRDP_STOCHASTIC = 2,       /* Plan on scenarios and command a band. */
} mrdp_controller;

/* How a deterministic plan's Bellman step is computed. Both give the same values. */
typedef enum {
    MRDP_KERNEL_AUTOMATIC = 0,  /* The merge where it is exact, otherwise a search over convex pieces. */
    MRDP_KERNEL_EXHAUSTIVE = 1, /* Every action from every state. */
} mrdp_kernel;

/* The parts of a step, for profiling. */
typedef enum {
    MRDP_PHASE_STORE = 0,    /* Checking the input, limiting the command and storing both. */
    MRDP_PHASE_FORECAST = 1, /* The forecast, and the net loads of every stage. */
    MRDP_PHASE_COSTS = 2,    /* Prices, and the cost of every action. */
    MRDP_PHASE_SOLVE = 3,    /* Bellman steps, interpolation and the decision. */
    MRDP_PHASES = 4,         /* How many there are. */
} mrdp_phase;

/* Mean powers over one minute. */
typedef struct {
    uint16_t load_w; /* Demand, or MRDP_NO_READING_W. */
    uint16_t pv_w;   /* PV before any curtailment, or MRDP_NO_READING_W. */
} mrdp_sample;

/* What is known as a minute starts. */
typedef struct {
    uint32_t minute;    /* The minute that starts now, counted from 1970-01-01 UTC. */
    int32_t energy_mwh; /* Stored energy; negative where it is not known. */
    mrdp_sample last;   /* The minute that has just ended. */
} mrdp_input;

/* Battery power follows the net load between two edges. AC side; positive discharges. */
typedef struct {
    int32_t low_w;      /* Lower edge. */
    int32_t high_w;     /* Upper edge. Equal edges are a set-point. */
    uint16_t flags;     /* Bits of mrdp_flag. */
    uint16_t valid_min; /* Rest the battery if no new command has come after this long. */
} mrdp_command;

/* Steps with each kind of bad input, over the life of the storage. Counts stop at 65,535. */
typedef struct {
    uint16_t missed_minutes;
    uint16_t clock_jump;
    uint16_t bad_sample;
    uint16_t bad_energy;
} mrdp_faults;

/* What the controller holds. */
typedef struct {
    uint32_t history_min;        /* Minutes of history, up to a week. */
    uint32_t history_end_minute; /* The minute after the newest sample; 0 before the first step. */
    mrdp_faults faults;
} mrdp_status;

/* The import limit that a demand charge has led to. Zeros where the site has none. */
typedef struct {
    uint16_t allowed_w; /* The mean import that a window may reach this month. */
    uint16_t window_w;  /* The imports of this window so far, as a mean over its whole length. */
} mrdp_peak;

/* The start of tables, prices and weather. */
typedef struct {
    uint32_t magic;
    uint32_t format;       /* MRDP_FORMAT or MRDP_FORMAT_2. */
    uint32_t length_bytes; /* With this header. */
    uint32_t crc;          /* CRC-32 of all that follows this header. */
} mrdp_header;

/* The battery while it charges, or while it discharges. */
typedef struct {
    int32_t max_cell_w;  /* Rate limit at the cells. */
    int32_t ac_per_cell; /* AC power for each watt at the cells; MRDP_EFFICIENCY_BITS. */
    int32_t cell_per_ac; /* Its inverse. */
} mrdp_direction;

/* The limits that every command keeps to. */
typedef struct {
    int32_t capacity_mwh;
    int32_t min_mwh; /* Bottom of the usable range, and level 0 of every grid. */
    int32_t max_mwh; /* Top of the usable range. */
    mrdp_direction charge;
    mrdp_direction discharge;
} mrdp_battery;

/* The connection, and what the inverter can do. */
typedef struct {
    int32_t max_import_w; /* Or MRDP_NO_LIMIT_W. */
    int32_t max_export_w; /* Or MRDP_NO_LIMIT_W. */
    uint8_t allow_grid_charging;
    uint8_t allow_battery_export;
    uint8_t follows_load; /* Zero: the inverter takes a set-point only. */
    uint8_t reserved;     /* Zero. */
} mrdp_grid;

/* The actions of a sub-horizon in one direction. Action n moves n levels. */
typedef struct {
    uint16_t count;            /* The largest action. */
    uint16_t first_wear_slope; /* Index into tables.wear_slopes. */
    uint32_t reach_w;          /* AC power of the largest action, rounded up. */
    uint32_t per_w;            /* Actions for each AC watt, with MRDP_LEVEL_BITS + per_w_shift fraction bits. */
    uint32_t per_w_shift;
} mrdp_actions;

/* A run of stages of one length on one grid of stored energy. A stochastic plan has no grid. */
typedef struct {
    uint16_t stages;
    uint16_t stage_min;
    uint16_t top_level;  /* The usable range in levels, rounded up. */
    uint16_t coarsening; /* Levels of the sub-horizon before in one level of this; 1 in the first. */
    mrdp_actions charge;
    mrdp_actions discharge;
} mrdp_sub_horizon;

/* The stages that a plan looks over. The first lasts one minute. */
typedef struct {
    uint32_t count;          /* Sub-horizons in use. */
    uint32_t levels_per_mwh; /* Of the finest grid; MRDP_LEVELS_PER_MWH_BITS. */
    int32_t level_w;         /* Cell power that moves one such level in a minute; MRDP_POWER_BITS. */
    mrdp_sub_horizon subs[MRDP_MAX_SUB_HORIZONS];
} mrdp_horizon;

/* A straight piece of the wear cost against cell power. */
typedef struct {
    int32_t end_w; /* Where it ends; MRDP_POWER_BITS. The last one goes on for ever. */
    int32_t slope; /* Price units. */
} mrdp_curve_segment;

/* Prices of energy, in price units: 2^-price_bits of the currency for each kWh. */
typedef struct {
    int32_t buy;  /* For imports. */
    int32_t sell; /* For exports. */
} mrdp_price;

/* A part of a day. It starts where the one before it ends. */
typedef struct {
    uint32_t end_min; /* On the wall clock. The last period of a day ends at MRDP_DAY_MIN. */
    mrdp_price price;
} mrdp_period;

/* Prices that repeat. */
typedef struct {
    int32_t price_bits;          /* Defines the price unit. */
    int32_t barrier;             /* The price that plans put on breaking a grid rule. No price is larger. */
    uint8_t first_period[12][7]; /* Where each day starts in periods, by month and weekday from Monday. */
    mrdp_period periods[MRDP_MAX_PERIODS];
} mrdp_tariff;

/* A time over which the wall clock keeps one offset. It starts where the one before it ends. */
typedef struct {
    uint32_t end_minute; /* The last span ends at UINT32_MAX. */
    int32_t offset_min;  /* Wall clock less UTC. */
} mrdp_clock_span;

/* The forecast of one series. Weights have MRDP_WEIGHT_BITS. */
typedef struct {
    int16_t one_minute;     /* Weight of the minute before. */
    int16_t two_minutes;    /* Weight of the minute before that. */
    int16_t day;            /* Weight of the same minute a day before. */
    int16_t week;           /* Weight of the same minute a week before. */
    uint32_t profile_shift; /* Brings a profile entry to watts with MRDP_WEIGHT_BITS. */
} mrdp_regression;

/* The time-of-day and time-of-week means for one minute, weighted and summed. */
typedef struct {
    int16_t load; /* Indexed by the wall clock, which demand follows. */
    int16_t pv;   /* Indexed by UTC, as the sun ignores daylight saving. */
} mrdp_profile;

/* What format 2 adds to the tables. Zeros leave each out. */
typedef struct {
    int32_t reserve_mwh;     /* Kept for outages, and never drawn on. */
    int32_t max_ac_w;        /* What PV and battery can pass through a hybrid inverter together. */
    int32_t demand_price;    /* For each kW of a month's peak, in units of 2^MRDP_DEMAND_BITS price units. */
    uint16_t demand_min;     /* The window that a peak is a mean over. It divides an hour. */
    uint8_t can_curtail;     /* The inverter obeys MRDP_FLAG_HOLD_EXPORTS and MRDP_FLAG_HOLD_PV. */
    uint8_t expects_weather; /* A step with no PV forecast is flagged. */
} mrdp_extras;

/* All that the controller knows of a site and a house. */
typedef struct {
    mrdp_header header;
    uint8_t name[MRDP_NAME_BYTES];
    uint16_t controller;                                    /* An mrdp_controller. */
    uint16_t kernel;                                        /* An mrdp_kernel. */
    mrdp_battery battery;
    mrdp_grid grid;
    mrdp_horizon horizon;
    int32_t wear_slopes[MRDP_MAX_WEAR_SLOPES];              /* Wear of each action less that of the one before; price units. */
    uint32_t curve_segments;                                /* Segments in use. */
    mrdp_curve_segment wear_curve[MRDP_MAX_CURVE_SEGMENTS]; /* From the fastest charge up. */
    mrdp_tariff tariff;
    mrdp_clock_span clock[MRDP_MAX_CLOCK_CHANGES];
    mrdp_regression load;
    mrdp_regression pv;
    mrdp_profile profile[MRDP_WEEK_MIN];                    /* Indexed by minute modulo MRDP_WEEK_MIN. */
    mrdp_extras extras;                                     /* Format 1 ends before this. */
    int16_t habit_w[MRDP_WEEK_HOURS];                       /* Weekly load profile: demand above the daily pattern, by wall-clock hour from Thursday 00:00. */
} mrdp_tables;

/* Dated prices, which override the periods. The data may end after the last slot in use. */
typedef struct {
    mrdp_header header;
    uint32_t tables_crc;                    /* Of the tables whose price unit these are in. */
    uint32_t start_minute;
    uint16_t slot_min;                      /* 1 to 60. */
    uint16_t count;                         /* Slots in use. */
    mrdp_price slots[MRDP_MAX_PRICE_SLOTS]; /* Either price can be MRDP_NO_PRICE. */
} mrdp_prices;

/* What format 2 adds to dated prices, as their last bytes. */
typedef struct {
    uint32_t published_until_minute; /* Slots from here on are estimates, not yet published. */
    uint32_t unit_shift;             /* While these prices are in use, a price unit is 2^this of the tables'. */
    int32_t barrier;                 /* In that unit, and in place of the tariff's. */
} mrdp_price_terms;

/* A PV forecast as it is held. mrdp_add_weather() fills it in. */
typedef struct {
    mrdp_header header;
    uint32_t start_minute;               /* A multiple of MRDP_WEATHER_SLOT_MIN; 0 where there is none. */
    uint16_t values[MRDP_WEATHER_SLOTS]; /* Or MRDP_NO_READING_W. */
} mrdp_weather;

/* A PV forecast as it arrives: in W, W/m2 or any unit that PV is roughly proportional to. */
typedef struct {
    uint32_t now_minute;                      /* The time now. 0, with no values, forgets all that is held. */
    uint32_t start_minute;                    /* Of the first value. It can lie in the past week. */
    uint16_t slot_min;                        /* How long each value holds: 1 to MRDP_MAX_STAGE_MIN. */
    uint16_t count;                           /* Values in use. */
    uint16_t values[MRDP_MAX_WEATHER_VALUES]; /* Or MRDP_NO_READING_W, which changes nothing. */
} mrdp_weather_part;

/* One entry of the journal: all the state that a step leaves for the next. */
typedef struct {
    uint8_t format;              /* MRDP_FORMAT_2. journal.c migrates format 1. */
    uint8_t length_bytes;
    uint8_t doubted_min;         /* Minutes for which the stored-energy reading has been rejected. */
    uint8_t flags;               /* Those that the input raised, and two bits of gauge.c's. */
    uint32_t sequence;           /* The highest is the newest. */
    uint32_t answered_minute;    /* Of the last step. */
    uint32_t history_end_minute; /* The minute after the newest sample; 0 before the first. */
    int32_t reading_mwh;         /* Stored energy as it was reported. */
    int32_t energy_mwh;          /* As gauge.c estimates it; negative if unknown. */
    uint16_t allowed_w;          /* Of mrdp_peak. */
    uint16_t head;               /* Where in the ring the next sample goes. */
    uint16_t held_min;           /* Samples before the head. */
    uint16_t added_min;          /* Samples that this record adds: fillers, then `sample`. */
    mrdp_sample sample;
    uint16_t history_sum;        /* Sum of the CRC-32 of each sample held. */
    uint16_t window_w;           /* Of mrdp_peak. */
    mrdp_faults faults;
    uint32_t crc;                /* CRC-32 of all the above. */
    int32_t low_w;               /* The command, written once the samples are in the ring. */
    int32_t high_w;
    uint32_t seal;               /* CRC-32 of `crc` and the command. */
} mrdp_record;

/* The host packs these with no padding. */
#ifndef __cplusplus
_Static_assert(sizeof(mrdp_sample) == 4, "padding");
_Static_assert(sizeof(mrdp_input) == 12, "padding");
_Static_assert(sizeof(mrdp_command) == 12, "padding");
_Static_assert(sizeof(mrdp_faults) == 8, "padding");
_Static_assert(sizeof(mrdp_status) == 16, "padding");
_Static_assert(sizeof(mrdp_peak) == 4, "padding");
_Static_assert(sizeof(mrdp_header) == 16, "padding");
_Static_assert(sizeof(mrdp_direction) == 12, "padding");
_Static_assert(sizeof(mrdp_battery) == 36, "padding");
_Static_assert(sizeof(mrdp_grid) == 12, "padding");
_Static_assert(sizeof(mrdp_actions) == 16, "padding");
_Static_assert(sizeof(mrdp_sub_horizon) == 40, "padding");
_Static_assert(sizeof(mrdp_horizon) == 252, "padding");
_Static_assert(sizeof(mrdp_curve_segment) == 8, "padding");
_Static_assert(sizeof(mrdp_price) == 8, "padding");
_Static_assert(sizeof(mrdp_period) == 12, "padding");
_Static_assert(sizeof(mrdp_tariff) == 2972, "padding");
_Static_assert(sizeof(mrdp_clock_span) == 8, "padding");
_Static_assert(sizeof(mrdp_regression) == 12, "padding");
_Static_assert(sizeof(mrdp_profile) == 4, "padding");
_Static_assert(sizeof(mrdp_extras) == 16, "padding");
_Static_assert(sizeof(mrdp_tables) == 48376, "padding");
_Static_assert(sizeof(mrdp_prices) == 5020, "padding");
_Static_assert(sizeof(mrdp_price_terms) == 12, "padding");
_Static_assert(sizeof(mrdp_weather) == 980, "padding");
_Static_assert(sizeof(mrdp_weather_part) == 244, "padding");
_Static_assert(sizeof(mrdp_record) == 64, "padding");
#endif

#endif
