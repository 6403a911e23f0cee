/* How numerical code reports failure: a status that names the kind, and a message that names the cause. */
#ifndef CP_STATUS_H
#define CP_STATUS_H

typedef enum {
  CP_OK = 0,
  CP_NO_MEMORY,
  CP_BAD_INPUT,
  CP_TOO_LARGE, /* past a stated limit */
  CP_SINGULAR,
  CP_NO_CONVERGENCE,
  CP_IO_ERROR
} cp_status;

/* Owned by the caller; meaningful only after a status other than CP_OK. */
typedef struct {
  char text[512];
} cp_error;

/* Write the message into error, which may be NULL. */
void cp_error_format(cp_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* return CP_FAIL(error, CP_BAD_INPUT, "line %zu: ...", line); */
#define CP_FAIL(error, status, ...) (cp_error_format(error, __VA_ARGS__), status)

const char *cp_status_text(cp_status status);

#endif
