#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>

void cp_error_format(cp_error *error, const char *format, ...) {
  if (!error) return;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(error->text, sizeof error->text, format, arguments);
  va_end(arguments);
}

const char *cp_status_text(cp_status status) {
  switch (status) {
  case CP_OK: return "no error";
  case CP_NO_MEMORY: return "not enough memory";
  case CP_BAD_INPUT: return "bad input";
  case CP_TOO_LARGE: return "too large";
  case CP_SINGULAR: return "singular system";
  case CP_NO_CONVERGENCE: return "no convergence";
  case CP_IO_ERROR: return "input or output failed";
  }
  return "unknown status";
}
