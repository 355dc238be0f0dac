#include "support/checks.h"

/* The options of one object, which leave the database with it. */
typedef struct {
  char prefix[32], text[OPTIONS_LENGTH];
} Options;

/* Sets or clears each option of the text. A word is a value unless it is a valid name. */
static PetscErrorCode ChangeDatabase(const Options *options, PetscBool set)
{
  char **words, name[256];
  int    count;

  PetscFunctionBegin;
  PetscCall(PetscStrToArray(options->text, ' ', &count, &words));
  for (int k = 0; k < count; k++) {
    PetscBool no_value = PETSC_TRUE;

    PetscCall(PetscSNPrintf(name, sizeof(name), "-%s%s", options->prefix, words[k] + 1));
    if (k + 1 < count) PetscCall(PetscOptionsValidKey(words[k + 1], &no_value));
    if (!no_value) k++;
    if (set) PetscCall(PetscOptionsSetValue(NULL, name, no_value ? NULL : words[k]));
    else PetscCall(PetscOptionsClearValue(NULL, name));
  }
  PetscCall(PetscStrToArrayDestroy(count, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From 3.23 on, PETSc passes the address of the pointer. */
static PetscErrorCode OptionsDestroy(void *pointer)
{
  Options *options = PETSC_VERSION_LT(3, 23, 0) ? pointer : *(Options **)pointer;

  PetscFunctionBegin;
  PetscCall(ChangeDatabase(options, PETSC_FALSE));
  PetscCall(PetscFree(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enters the options under a new prefix, for as long as the object lives. */
static PetscErrorCode AttachOptions(PetscObject object, const char *text, const char **prefix)
{
  static int     objects = 0;
  PetscContainer container;
  Options       *options;

  PetscFunctionBegin;
  PetscCall(PetscNew(&options));
  PetscCall(PetscSNPrintf(options->prefix, sizeof(options->prefix), "case%d_", objects++));
  PetscCall(PetscStrncpy(options->text, text, sizeof(options->text)));
  PetscCall(ChangeDatabase(options, PETSC_TRUE));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, options));
#if PETSC_VERSION_LT(3, 23, 0)
  PetscCall(PetscContainerSetUserDestroy(container, OptionsDestroy));
#else
  PetscCall(PetscContainerSetCtxDestroy(container, (PetscCtxDestroyFn *)OptionsDestroy));
#endif
  PetscCall(PetscObjectCompose(object, "options of a test", (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  *prefix = options->prefix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreateWithOptions(Mat A, KSP *ksp, const char *format, ...)
{
  const char *prefix;

  FORMAT_TEXT(text, format);
  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), ksp));
  PetscCall(AttachOptions((PetscObject)*ksp, text, &prefix));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreateWithOptions(Mat A, PC *pc, const char *format, ...)
{
  const char *prefix;

  FORMAT_TEXT(text, format);
  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), pc));
  PetscCall(AttachOptions((PetscObject)*pc, text, &prefix));
  PetscCall(PCSetOptionsPrefix(*pc, prefix));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscCall(PCSetFromOptions(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A random x, and b = A x. */
static PetscErrorCode RandomSystemCreate(Mat A, Vec *x, Vec *b)
{
  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(A, 1, x));
  PetscCall(VecDuplicate(*x, b));
  PetscCall(MatMult(A, *x, *b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveRandomSystem(KSP ksp, Outcome *outcome)
{
  Mat A;
  Vec x, b;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(RandomSystemCreate(A, &x, &b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &outcome->reason));
  PetscCall(KSPGetIterationNumber(ksp, &outcome->iterations));
  PetscCall(TrueResidual(A, b, x, &outcome->residual));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWithOptions(Mat A, Outcome *outcome, const char *format, ...)
{
  KSP ksp;

  FORMAT_TEXT(text, format);
  PetscFunctionBegin;
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_rtol 1e-8 -ksp_max_it 500 %s %s",
                                 strstr(text, "-ksp_type") ? "" : "-ksp_gmres_restart 50 -ksp_pc_side right", text));
  PetscCall(SolveRandomSystem(ksp, outcome));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool Solved(Outcome outcome)
{
  return Truth(outcome.reason > 0 && outcome.residual < 1e-7);
}

/* a / b for two norms, as RelativeDistance() describes it. */
static PetscReal Ratio(PetscReal a, PetscReal b)
{
  if (!isfinite(a) || !isfinite(b)) return PETSC_MAX_REAL;
  return a == 0.0 ? 0.0 : b > 0.0 ? a / b : PETSC_MAX_REAL;
}

PetscErrorCode RelativeDistance(Vec x, Vec y, PetscReal *distance)
{
  Vec       difference;
  PetscReal gap, size;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &difference));
  PetscCall(VecWAXPY(difference, -1.0, y, x));
  PetscCall(VecNorm(difference, NORM_2, &gap));
  PetscCall(VecNorm(y, NORM_2, &size));
  PetscCall(VecDestroy(&difference));
  *distance = Ratio(gap, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrueResidual(Mat A, Vec b, Vec x, PetscReal *residual)
{
  Vec       product;
  PetscReal size;

  PetscFunctionBegin;
  /* A debugging PETSc refuses to multiply the Infs that a failed solve leaves. */
  PetscCall(VecNorm(x, NORM_1, &size));
  *residual = PETSC_MAX_REAL;
  if (!isfinite(size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, &product));
  PetscCall(MatMult(A, x, product));
  PetscCall(RelativeDistance(product, b, residual));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M^-1 b, or M^-T b, in a new vector. */
static PetscErrorCode ImageCreate(PC pc, PetscBool transpose, Vec b, Vec *image)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, image));
  PetscCall(transpose ? PCApplyTranspose(pc, b, *image) : PCApply(pc, b, *image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyVectors(int count, Vec *vectors)
{
  PetscFunctionBegin;
  for (int k = 0; k < count; k++) PetscCall(VecDestroy(&vectors[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseError(PC pc, PetscReal *error)
{
  Mat A;
  Vec x, b, y;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(RandomSystemCreate(A, &x, &b));
  PetscCall(ImageCreate(pc, PETSC_FALSE, b, &y));
  PetscCall(RelativeDistance(y, x, error));
  PetscCall(DestroyVectors(3, (Vec[]){x, b, y}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransposeError(PC pc, PetscReal *error)
{
  Mat         A;
  Vec         x, y, Mx, Mty;
  PetscScalar forward, backward;
  PetscReal   y_norm, Mx_norm;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(RandomVectorCreate(A, 1, &x));
  PetscCall(RandomVectorCreate(A, 2, &y));
  PetscCall(ImageCreate(pc, PETSC_FALSE, x, &Mx));
  PetscCall(ImageCreate(pc, PETSC_TRUE, y, &Mty));
  PetscCall(VecTDot(y, Mx, &forward));
  PetscCall(VecTDot(Mty, x, &backward));
  PetscCall(VecNorm(y, NORM_2, &y_norm));
  PetscCall(VecNorm(Mx, NORM_2, &Mx_norm));
  *error = Ratio(PetscAbsScalar(forward - backward), y_norm * Mx_norm);
  PetscCall(DestroyVectors(4, (Vec[]){x, y, Mx, Mty}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCDistance(PC pc, PC other, PetscReal *distance)
{
  Mat A;
  Vec b, x, y;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(RandomVectorCreate(A, 1, &b));
  PetscCall(ImageCreate(pc, PETSC_FALSE, b, &x));
  PetscCall(ImageCreate(other, PETSC_FALSE, b, &y));
  PetscCall(RelativeDistance(x, y, distance));
  PetscCall(DestroyVectors(3, (Vec[]){b, x, y}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
