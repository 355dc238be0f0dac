/* Files in memory, for the tests of robustpc-solve's readers. */
#pragma once

#include "solve/rows.h"
#include <stdarg.h>
#include <zlib.h>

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

static inline PetscErrorCode KeepRefusal(MPI_Comm comm, int line, const char *function, const char *file,
                                         PetscErrorCode code, PetscErrorType type, const char *message, void *reading)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(((Reading *)reading)->refusal, LONGEST_MESSAGE, "%s", message);
  return code;
}

/* Reads bytes as the file "f": as a matrix, or, if `order` is not 0, as a right-hand side. A refusal is no error
   here. */
static inline PetscErrorCode ReadWithChoices(const void *bytes, size_t count, PetscInt order, Choices choices,
                                             Reading *reading)
{
  FILE          *file = count ? fmemopen((void *)bytes, count, "rb") : tmpfile();
  Input         *in;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  memset(reading, 0, sizeof(*reading));
  reading->contents.choices = choices;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_SYS, "cannot open a file in memory");
  PetscCall(InputCreate("f", file, &in));
  PetscCall(PetscPushErrorHandler(KeepRefusal, reading));
  code = order ? ReadRightHandSide(in, order, &reading->contents) : ReadMatrix(in, &reading->contents);
  if (!code && !order) code = CompressRows("f", &reading->contents, &reading->rows);
  PetscCall(PetscPopErrorHandler());
  reading->consumed = in->offset + (long long)in->end;
  PetscCall(InputDestroy(&in));
  PetscCheck(!code || code == PETSC_ERR_FILE_UNEXPECTED, PETSC_COMM_SELF, code, "not a refusal, but an error: %s",
             reading->refusal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ReadBytes(const void *bytes, size_t count, PetscInt order, Reading *reading)
{
  return ReadWithChoices(bytes, count, order, (Choices){0}, reading);
}

static inline PetscErrorCode ReadingClear(Reading *reading)
{
  PetscFunctionBeginUser;
  PetscCall(ContentsClear(&reading->contents));
  PetscCall(RowsClear(&reading->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix is n by n, by rows; `a` is NULL to read a right-hand side, and `b` if there must be none. */
static inline PetscErrorCode ExpectSystem(const char *label, const List *file, Choices choices, PetscInt n,
                                          const PetscScalar *a, const PetscScalar *b)
{
  Reading      reading;
  const Rows  *rows = &reading.rows;
  PetscScalar *read;

  PetscFunctionBeginUser;
  PetscCall(ReadWithChoices(file->items, file->count, a ? 0 : n, choices, &reading));
  PetscCheck(!reading.refusal[0], PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s is refused: %s", label, reading.refusal);
  PetscCheck(reading.contents.order == n && !reading.contents.rhs == !b, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "%s has another shape", label);
  PetscCall(PetscCalloc1(n * n, &read));
  for (PetscInt i = 0; i < rows->order; i++)
    for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) read[i * n + rows->columns[k]] = rows->values[k];
  for (int k = 0; a && k < n * n; k++)
    PetscCheck(read[k] == a[k], PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s: A(%d, %d) differs", label, k / (int)n,
               k % (int)n);
  for (int i = 0; b && i < n; i++)
    PetscCheck(reading.contents.rhs[i] == b[i], PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s: b(%d) differs", label, i);
  PetscCall(PetscFree(read));
  PetscCall(ReadingClear(&reading));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bytes consumed bound the time that a refusal takes. PETSc counts the memory under -malloc_debug. */
static inline PetscErrorCode ExpectRefusal(const void *bytes, size_t count, PetscInt order, Choices choices,
                                           const char *message)
{
  Reading        reading;
  PetscLogDouble peak;

  PetscFunctionBeginUser;
  PetscCall(ReadWithChoices(bytes, count, order, choices, &reading));
  PetscCheck(reading.refusal[0] && strstr(reading.refusal, message), PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "expected \"%s\", got \"%s\"", message, reading.refusal);
  PetscCall(PetscMallocGetMaximumUsage(&peak));
  PetscCheck(reading.consumed < 50e6 && peak < 70e6, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "\"%s\" took %lld bytes of input and %g of memory", message, reading.consumed, peak);
  PetscCall(ReadingClear(&reading));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a file that a library wrote, and removes it. */
static inline PetscErrorCode TakeFile(const char *path, List *file)
{
  Input *in;

  PetscFunctionBeginUser;
  PetscCall(InputOpen(path, &in));
  do {
    in->next = in->end;
    PetscCall(InputFill(in, 1));
    PetscCall(ListAppend(file, in->bytes, InputAvailable(in), 1));
  } while (InputAvailable(in));
  PetscCall(InputDestroy(&in));
  (void)remove(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under -seeds FOLDER, saves the file in FOLDER/format for the fuzzer. */
static inline PetscErrorCode SaveSeed(const char *format, const List *file)
{
  static int number;
  char       folder[PETSC_MAX_PATH_LEN], path[PETSC_MAX_PATH_LEN];
  PetscBool  wanted;
  FILE      *stream;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-seeds", folder, sizeof(folder), &wanted));
  if (!wanted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s/%s/seed-%d-%zu", folder, format, number++, file->count));
  stream = fopen(path, "wb");
  PetscCheck(stream, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "cannot create %s", path);
  (void)fwrite(file->items, 1, file->count, stream);
  PetscCheck(!fclose(stream), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "cannot write %s", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}
