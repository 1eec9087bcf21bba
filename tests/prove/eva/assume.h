/* For Frama-C, a path on which an assumption fails goes no further. */
#define TVWS_ASSUME(name, condition) while (!(condition))
