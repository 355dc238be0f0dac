/* Files that the program writes, and text within them. */
#include "output.h"
#include "../base/failure.h"
#include <errno.h>
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

#define CheckWriting(condition, path, error) \
  PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "%s: cannot write it: %s", path, strerror(error))

static bool IsSameFile(const char *path, const char *other)
{
  struct stat a, b;

  if (stat(path, &a)) return !strcmp(path, other);
  if (strcmp(other, "-") != 0 ? stat(other, &b) : fstat(STDIN_FILENO, &b)) return false;
  return S_ISREG(a.st_mode) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

PetscErrorCode CheckOutputPath(const char *option, const char *path, const char *const others[], int count)
{
  char        copy[PETSC_MAX_PATH_LEN];
  struct stat status;
  const bool  exists = !stat(path, &status);

  PetscFunctionBegin;
  if (!path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(strcmp(path, "-") != 0, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "%s needs the name of a file, not -",
             option);
  for (int k = 0; k < count; k++)
    PetscCheck(!IsSameFile(path, others[k]), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN,
               "%s %s would overwrite another file of this run", option, path);
  CheckWriting(!exists || !S_ISDIR(status.st_mode), path, EISDIR);
  PetscCall(PetscStrncpy(copy, path, sizeof(copy)));
  CheckWriting(!access(exists ? path : dirname(copy), W_OK), path, errno);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputOpen(const char *path, FILE **file)
{
  PetscFunctionBegin;
  *file = fopen(path, "w");
  CheckWriting(*file, path, errno);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputClose(const char *path, FILE *file)
{
  const bool failed = ferror(file);

  PetscFunctionBegin;
  CheckWriting(!fclose(file) && !failed, path, errno);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteArray(const char *path, Vec x)
{
  const bool         isComplex = PetscDefined(USE_COMPLEX);
  const PetscScalar *values;
  PetscInt           n;
  FILE              *file;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &n));
  PetscCall(OutputOpen(path, &file));
  PetscCall(VecGetArrayRead(x, &values));
  (void)fprintf(file, "%%%%MatrixMarket matrix array %s general\n%" PetscInt_FMT " 1\n", isComplex ? "complex" : "real",
                n);
  for (PetscInt i = 0; i < n; i++) {
    (void)fprintf(file, isComplex ? "%.17g " : "%.17g\n", (double)PetscRealPart(values[i]));
    if (isComplex) (void)fprintf(file, "%.17g\n", (double)PetscImaginaryPart(values[i]));
  }
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCall(OutputClose(path, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteSolution(const char *path, Vec x)
{
  VecScatter     scatter;
  Vec            whole;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(VecScatterCreateToZero(x, &scatter, &whole));
  PetscCall(VecScatterBegin(scatter, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  code = FailureShare(PetscGlobalRank ? PETSC_SUCCESS : WriteArray(path, whole));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&whole));
  PetscFunctionReturn(code);
}

static unsigned long TakeCharacter(const char **text)
{
  static const unsigned long least[] = {0, 0x80, 0x800, 0x10000};
  const unsigned char       *bytes   = (const unsigned char *)(*text)++;
  const int                  more = bytes[0] >= 0xf8 ? 0 : (bytes[0] >= 0xc0) + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
  unsigned long              code = bytes[0] & (0x3fU >> more);

  for (int k = 1; k <= more; k++) {
    if ((bytes[k] & 0xc0) != 0x80) return bytes[0];
    code = code << 6 | (bytes[k] & 0x3f);
  }
  if (!more || code < least[more] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) return bytes[0];
  *text += more;
  return code;
}

static bool IsPlain(unsigned long code)
{
  return code >= ' ' && code <= '~' && !strchr("<>&\"\\", (int)code);
}

void WriteHtmlText(FILE *file, const char *text)
{
  while (*text) {
    const unsigned long code = TakeCharacter(&text);

    if (IsPlain(code) || code == '\n' || code == '\t') (void)fputc((int)code, file);
    else (void)fprintf(file, "&#%lu;", code < ' ' ? 0xfffd : code);
  }
}

void WriteJsonString(FILE *file, const char *text)
{
  (void)fputc('"', file);
  while (*text) {
    const unsigned long code = TakeCharacter(&text);

    if (IsPlain(code)) (void)fputc((int)code, file);
    else if (code == '\n') (void)fputs("\\n", file);
    else if (code <= 0xffff) (void)fprintf(file, "\\u%04lx", code);
    else (void)fprintf(file, "\\u%04lx\\u%04lx", 0xd800 + ((code - 0x10000) >> 10), 0xdc00 + (code & 0x3ff));
  }
  (void)fputc('"', file);
}
