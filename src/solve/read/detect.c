/* Recognises the format of a file, and calls its reader. */
#include "detect.h"
#include "formats.h"

/* Names the files that people pass by mistake. */
static PetscErrorCode RefuseForeignFormats(Input *in)
{
  static const struct {
    const char *magic, *advice;
  } formats[] = {{"\x89HDF", "an HDF5 file; write the matrix in Matrix Market format"},
                 {"7z\xbc\xaf", "a 7z archive; extract the matrix from it"},
                 {"Octave-1-", "Octave's own binary format; save the file with -v7"},
                 {"<!DOCTYPE", "a web page; the download may have failed"}};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(formats); k++)
    InputCheck(in, !InputShows(in, 0, formats[k].magic), "this is %s", formats[k].advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadText(Input *in, Contents *contents)
{
  char *lines[MOST_LINES_AHEAD] = {NULL}, *first;
  bool  banner, octave, boeing, listing = false;

  PetscFunctionBegin;
  PetscCall(InputBeginText(in));
  PetscCall(InputLookAhead(in, &lines[0], contents->origin.comments, sizeof(contents->origin.comments)));
  InputCheck(in, lines[0], "the file is empty, or holds only comments");
  banner = lines[0][strspn(lines[0], " \t")] == '%';
  octave = IsOctaveText(contents->origin.comments);
  for (int k = 1; k < MOST_LINES_AHEAD && !banner && !octave; k++) PetscCall(InputLookAhead(in, &lines[k], NULL, 0));
  for (int k = 0; k < MOST_LINES_AHEAD && lines[k]; k++) listing |= BeginsPetscText(lines[k]);
  boeing = IsBoeing(lines);
  PetscCall(InputNextLine(in, &first, NULL, 0));
  PetscCall((banner    ? ReadMatrixMarket
             : octave  ? ReadOctaveText
             : boeing  ? ReadBoeing
             : listing ? ReadPetscText
                       : ReadTable)(in, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAnyFormat(Input *, Contents *);

/* The names have chosen this file, and do not apply within it. */
static PetscErrorCode ReadMember(void *context, const Part *part, Contents *contents)
{
  Bundle       *bundle  = context;
  const Choices choices = contents->choices;

  PetscFunctionBegin;
  contents->choices.matrixName[0] = contents->choices.rhsName[0] = 0;
  PetscCall(BundleOpen(bundle, part));
  PetscCall(ReadAnyFormat(bundle->member, contents));
  InputCheck(bundle->member, !contents->onlyRhs || contents->rhs, "the file holds no vector");
  contents->choices = choices;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMembers(Bundle *bundle, Contents *contents)
{
  PetscFunctionBegin;
  PetscCall(FindShapesOfArrays(bundle));
  PetscCall(ReadParts(bundle->in, &bundle->parts, "file", ReadMember, bundle, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBundle(Input *in, Contents *contents)
{
  Bundle bundle = {0};

  PetscErrorCode code;

  PetscFunctionBegin;
  code = BundleUnpack(in, &bundle);
  if (!code) code = IsScipyMatrix(&bundle) ? ReadScipyMatrix(&bundle, contents) : ReadMembers(&bundle, contents);
  PetscCall(BundleClear(&bundle));

  PetscFunctionReturn(code);
}

static PetscErrorCode ReadAnyFormat(Input *in, Contents *contents)
{
  PetscFunctionBegin;
  PetscCall(InputDecompress(in));
  PetscCall(RefuseForeignFormats(in));
  PetscCall((IsBundle(in)        ? ReadBundle
             : IsPetscBinary(in) ? ReadPetscBinary
             : IsNumpyArray(in)  ? ReadNumpyArray
             : IsMatlab(in)      ? ReadMatlab
                                 : ReadText)(in, contents));
  PetscCall(InputVerify(in));
  for (PetscInt i = 0; contents->rhs && i < contents->order; i++)
    InputCheck(in, IsFinite(contents->rhs[i]),
               "the sum of the entries in row %" PetscInt_FMT " of the right-hand side overflows", i + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMatrix(Input *in, Contents *contents)
{
  PetscFunctionBegin;
  PetscCall(ReadAnyFormat(in, contents));
  InputCheck(in, contents->order, "the file holds a vector, but no matrix");
  PetscCall(CheckOrderIsBacked(in, contents));
  in->unplaced = true;
  InputCheck(in, contents->choices.system <= 1 || contents->origin.system,
             "-system is for PETSc's dumps of several matrices, and this is none");
  PetscCall(CompleteTriangle(in, contents));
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
