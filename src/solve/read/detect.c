#include "detect.h"
#include "formats.h"

/* Names the files that people pass by mistake. */
static PetscErrorCode RefuseForeignFormats(Input *in)
{
  static const struct {
    size_t      offset;
    const char *magic, *advice;
  } formats[] = {{257, "ustar", "a tar archive; extract the matrix from it"},
                 {0, "PK\3\4", "a zip archive; extract the matrix from it"},
                 {0, "\x1f\x8b", "gzipped twice; decompress it once"},
                 {0, "BZh", "compressed with bzip2; pipe it through bzcat"},
                 {0, "\3757zXZ", "compressed with xz; pipe it through xzcat"},
                 {0, "\x28\xb5\x2f\xfd", "compressed with zstd; pipe it through zstdcat"},
                 {0, "MATLAB 5.0 MAT", "a MATLAB file; write the matrix in Matrix Market format"},
                 {0, "MATLAB 7.3 MAT", "a MATLAB file; write the matrix in Matrix Market format"},
                 {0, "\x89HDF", "an HDF5 file; write the matrix in Matrix Market format"},
                 {0, "Mat Object:", "PETSc's text output; dump it with -ksp_view_mat binary"}};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(formats); k++) {
    const size_t length = strlen(formats[k].magic);

    InputCheck(in, InputAvailable(in) < formats[k].offset + length || memcmp(in->bytes + formats[k].offset, formats[k].magic, length) != 0, "this is %s",
               formats[k].advice);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsOnlyNumbers(const char *line)
{
  return !line[strspn(line, "0123456789+-.,eEdD \t")] && strpbrk(line, "0123456789");
}

static PetscErrorCode ReadText(Input *in, Contents *contents)
{
  char *line;

  PetscFunctionBegin;
  PetscCall(InputBeginText(in));
  PetscCall(InputNextLine(in, &line, contents->origin.comments, sizeof(contents->origin.comments)));
  InputCheck(in, line, "the file is empty, or holds only comments");
  if (line[strspn(line, " \t")] == '%') PetscCall(ReadMatrixMarket(in, contents));
  else if (contents->onlyRhs && IsOnlyNumbers(line)) PetscCall(ReadPlainVector(in, contents));
  else PetscCall(ReadBoeing(in, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAnyFormat(Input *in, Contents *contents)
{
  PetscFunctionBegin;
  PetscCall(InputFill(in, LONGEST_SIGNATURE));
  PetscCall(RefuseForeignFormats(in));
  if (IsPetscBinary(in)) PetscCall(ReadPetscBinary(in, contents));
  else PetscCall(ReadText(in, contents));
  PetscCall(InputVerify(in));
  for (PetscInt i = 0; contents->rhs && i < contents->order; i++)
    InputCheck(in, IsFinite(contents->rhs[i]), "the sum of the entries in row %" PetscInt_FMT " of the right-hand side overflows", i + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMatrix(Input *in, Contents *contents)
{
  PetscFunctionBegin;
  PetscCall(ReadAnyFormat(in, contents));
  InputCheck(in, contents->order, "the file holds a vector, but no matrix");
  PetscCall(CheckOrderIsBacked(in, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadRightHandSide(Input *in, PetscInt order, Contents *contents)
{
  PetscFunctionBegin;
  contents->onlyRhs = true;
  contents->order   = order;
  PetscCall(ReadAnyFormat(in, contents));
  InputCheck(in, contents->rhs, "the file holds no vector");
  PetscFunctionReturn(PETSC_SUCCESS);
}
