/* Files in memory, for the tests of robustpc-solve's readers. */
#pragma once

#include "solve/rows.h"
#include <stdarg.h>

static inline __attribute__((format(printf, 2, 3))) PetscErrorCode Append(List *file, const char *format, ...)
{
  char    text[256];
  va_list arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments);
  va_end(arguments);
  PetscCall(ListAppend(file, text, strlen(text), 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AppendBigEndian(List *file, unsigned long long bits, int size)
{
  PetscFunctionBeginUser;
  while (size--) {
    const unsigned char byte = (unsigned char)(bits >> 8 * size);

    PetscCall(ListAppend(file, &byte, 1, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends one gzip member. */
static inline PetscErrorCode AppendGzipped(List *file, const void *bytes, size_t count)
{
  z_stream      z = {.next_in = (Bytef *)bytes, .avail_in = (uInt)count};
  unsigned char packed[4096];
  int           status = deflateInit2(&z, Z_DEFAULT_COMPRESSION, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);

  PetscFunctionBeginUser;
  while (status == Z_OK) {
    z.next_out  = packed;
    z.avail_out = sizeof(packed);
    status      = deflate(&z, Z_FINISH);
    PetscCall(ListAppend(file, packed, sizeof(packed) - z.avail_out, 1));
  }
  PetscCheck(status == Z_STREAM_END && deflateEnd(&z) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "zlib failed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Contents  contents;
  Rows      rows;
  char      refusal[LONGEST_MESSAGE]; /* empty if the file was read */
  long long consumed;                 /* bytes, after decompression */
} Reading;

static inline PetscErrorCode KeepRefusal(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code, PetscErrorType type,
                                         const char *message, void *reading)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(((Reading *)reading)->refusal, LONGEST_MESSAGE, "%s", message);
  return code;
}

/* Reads bytes as the file "f": as a matrix, or, if `order` is not 0, as a right-hand side. A refusal is no error here. */
static inline PetscErrorCode ReadBytes(const void *bytes, size_t count, PetscInt order, Reading *reading)
{
  FILE          *file = count ? fmemopen((void *)bytes, count, "rb") : tmpfile();
  Input         *in;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  memset(reading, 0, sizeof(*reading));
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_SYS, "cannot open a file in memory");
  PetscCall(InputCreate("f", file, &in));
  PetscCall(PetscPushErrorHandler(KeepRefusal, reading));
  code = order ? ReadRightHandSide(in, order, &reading->contents) : ReadMatrix(in, &reading->contents);
  if (!code && !order) code = CompressRows("f", &reading->contents, &reading->rows);
  PetscCall(PetscPopErrorHandler());
  reading->consumed = in->offset + (long long)in->end;
  PetscCall(InputDestroy(&in));
  PetscCheck(!code || code == PETSC_ERR_FILE_UNEXPECTED, PETSC_COMM_SELF, code, "not a refusal, but an error: %s", reading->refusal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ReadingClear(Reading *reading)
{
  PetscFunctionBeginUser;
  PetscCall(ContentsClear(&reading->contents));
  PetscCall(RowsClear(&reading->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
