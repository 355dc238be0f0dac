/* The type ablu: its options, defaults and manual page. */
#include "methods/ablu/ablu.h"
#include "methods/ablu/second_block.h"
#include "pc/attempts.h"
#include "pc/inner.h"

const char *const RobustPCABLUVariants[] = {
  "y", "lu", "s", "gs", "jacobi", "par", "RobustPCABLUVariant", "ROBUSTPC_ABLU_", NULL};
const char *const RobustPCABLUSplits[] = {
  "auto", "given", "zero_diagonal", "interface", "RobustPCABLUSplit", "ROBUSTPC_ABLU_SPLIT_", NULL};

enum {
  MOST_FIELDS = 256 /* on the command line */
};

typedef struct {
  RobustPCABLUVariant variant;
  SolutionParameters  solutions;
  BlockChoice         choice;
  Inner               b, s;
  PetscInt            attempts;
} Ablu;

static const Option options[] = {
  {"variant", "Which block factors are applied; y solves once with B, lu and s twice", "RobustPCABLUSetVariant",
   ENUM_IN(Ablu, variant, RobustPCABLUVariants)},
  {"split", "How the unknowns of the second block are found", "RobustPCABLUSetSplit",
   ENUM_IN(Ablu, choice.split, RobustPCABLUSplits)},
  {"block_size", "Unknowns in a group that -pc_ablu_fields counts in; 0 for the block size of the matrix",
   "RobustPCABLUSetBlockSize", INT_IN(Ablu, choice.block_size, 0, UNBOUNDED)},
  {"subdomains",
   "Least number of subdomains of an interface split; more make B easier and S larger; 0 for so many that Y is found "
   "exactly",
   "RobustPCABLUSetSubdomains", INT_IN(Ablu, choice.subdomains, 0, UNBOUNDED)},
  {"steps", "Minimal residual steps for a column of Y; -1 suits them to the dropping", "RobustPCABLUSetSteps",
   INT_IN(Ablu, solutions.mr.steps, -1, 1e6)},
  {"inner", "The iteration for a column of Y", "RobustPCABLUSetInner",
   ENUM_IN(Ablu, solutions.mr.inner, RobustPCMRSPAIInners)},
  {"dropping", "How a column of Y is kept sparse", "RobustPCABLUSetDropping",
   ENUM_IN(Ablu, solutions.mr.dropping, RobustPCMRSPAIDroppings)},
  {"diagonal_precondition", "Precondition the steps for Y by the diagonal of B", "RobustPCABLUSetDiagonalPrecondition",
   BOOL_IN(Ablu, solutions.jacobi)},
  PLAN_OPTIONS(Ablu, solutions.mr.exhaustive, attempts),
  {0},
};

OPTION_ACCESSORS(RobustPCABLU, Variant, RobustPCABLUVariant);
OPTION_ACCESSORS(RobustPCABLU, Split, RobustPCABLUSplit);
OPTION_ACCESSORS(RobustPCABLU, BlockSize, PetscInt);
OPTION_ACCESSORS(RobustPCABLU, Subdomains, PetscInt);
OPTION_ACCESSORS(RobustPCABLU, Steps, PetscInt);
OPTION_ACCESSORS(RobustPCABLU, Inner, RobustPCMRSPAIInner);
OPTION_ACCESSORS(RobustPCABLU, Dropping, RobustPCMRSPAIDropping);
OPTION_ACCESSORS(RobustPCABLU, DiagonalPrecondition, PetscBool);

static const Attempt attempts[] = {
  BY_SUPERNODES("5e-3", " subdomains 0", ON_DEFINITE),
  {"", ON_MESHES | BY_LOAD_ALONE},
  {"", OFF_MESHES},
  BY_SUPERNODES("5e-3", " subdomains 0", OFF_DEFINITE | FOR_LOADS),
  {"droptol 2e-3 lfil 30", FOR_LOADS},
  {"droptol 1e-5 lfil 300 steps 20", ON_SADDLE_POINTS | NEARLY_COMPLETE | FOR_LOADS},
  {"droptol 1e-6 lfil 4000 steps 40 subdomains 2", ON_THIN_DEFINITE | NEARLY_COMPLETE | FOR_LOADS},
  {"split interface matching on", 0},
  {"split interface matching on subdomains 0 droptol 1e-14 lfil 400 shift_type inblocks", OFF_MESHES},
  {"droptol 1e-6 lfil 200 steps 20", OFF_SADDLE_POINTS | ON_SMALL_MATRICES},
  {"split interface matching on droptol 1e-6 lfil 200 steps 20 subdomains 2", NEARLY_COMPLETE},
  {"split interface matching on droptol 0 lfil 2000 steps 100 subdomains 2",
   ON_SMALL_MATRICES | NEARLY_COMPLETE | FOR_LOADS},
  {NULL, 0},
};

static const Plan plan = {UNPREPARED " shift_type none droptol 0 inner mr dropping direction diagonal_precondition 0",
                          "droptol lfil steps inner dropping shift_type diagonal_shift", attempts, NULL};

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->sharing.parallel         = ROBUSTPC_PARALLEL_AUTO;
  settings->options.controls.droptol = 1e-2;
  settings->options.controls.lfil    = 30;
  strcpy(settings->options.preparation.ordering, MATORDERINGNATURAL);
  *(Ablu *)parameters = (Ablu){.solutions.jacobi  = PETSC_TRUE,
                               .solutions.mr      = {.steps = -1, .inner = ROBUSTPC_MRSPAI_INNER_GMRES},
                               .choice.subdomains = 4,
                               .b                 = {.prefix = "ablu_b_", .title = "B", .overlap = 1},
                               .s                 = {.prefix = "ablu_s_", .title = "S", .overlap = 1}};
}

/* A matching would mix the equations of the two blocks, and hide the zero diagonal by which a saddle point is known. */
static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  PetscBool structured;

  PetscFunctionBegin;
  PetscCall(BlockChoiceSettle(pc->pmat, &ContextOf(pc)->A, &((Ablu *)ParametersOf(pc))->choice, &structured));
  settings->options.preparation.scale_by_pivots = settings->options.controls.supernodes;
  if (structured && settings->options.preparation.matching == ROBUSTPC_MATCHING_AUTO)
    settings->options.preparation.matching = ROBUSTPC_MATCHING_OFF;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(PC pc, Mat B, const Distribution *distribution, Operator **op, Diagnosis *diagnosis)
{
  Ablu           *ablu       = ParametersOf(pc);
  const Controls *controls   = &ContextOf(pc)->settings.options.controls;
  AbluParameters  parameters = {.variant   = ablu->variant,
                                .solutions = ablu->solutions,
                                .precision = controls->precision,
                                .first     = InnerMethod(pc, &ablu->b),
                                .second    = InnerMethod(pc, &ablu->s)};
  DistCsr         rows;
  PetscBool      *in_second;

  PetscFunctionBegin;
  parameters.solutions.direct     = Truth(!ablu->choice.subdomains);
  parameters.solutions.threads    = (int)controls->threads;
  parameters.solutions.mr.droptol = controls->droptol;
  parameters.solutions.mr.lfil    = controls->lfil;
  PetscCall(OwnerCreateDistCsr(pc, B, &rows));
  PetscCall(PetscMalloc1(rows.layout->n, &in_second));
  PetscCall(BlockChoiceMark(pc->pmat, &ablu->choice, &rows, distribution, in_second));
  PetscCall(AbluSetUp(&rows, in_second, &parameters, op, diagnosis));
  PetscCall(PetscFree(in_second));
  PetscCall(DistCsrDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, OptionItems PetscOptionsObject)
{
  const TypeInfo *type    = ContextOf(pc)->type;
  const char     *names[] = {type->alias, type->name};

  PetscFunctionBegin;
  for (size_t k = type->alias ? 0 : 1; k < PETSC_STATIC_ARRAY_LENGTH(names); k++) {
    PetscInt  fields[MOST_FIELDS], count = MOST_FIELDS;
    PetscBool set, none;
    char      option[32], word[8];

    PetscCall(PetscSNPrintf(option, sizeof(option), "-pc_%s_fields", names[k]));
    PetscCall(PetscOptionsString(option, "The fields, counted from 0, that form the second block",
                                 "RobustPCABLUSetFields", "none", word, sizeof(word), &set));
    if (!set) continue;
    PetscCall(PetscStrcasecmp(word, "none", &none));
    if (!none)
      PetscCall(
        PetscOptionsGetIntArray(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, option, fields, &count, NULL));
    if (!none || ((Ablu *)ParametersOf(pc))->choice.field_count)
      PetscCall(RobustPCABLUSetFields(pc, none ? 0 : count, fields));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  Ablu *ablu = ParametersOf(pc);

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&ablu->b.ksp));
  PetscCall(KSPDestroy(&ablu->s.ksp));
  PetscCall(ISDestroy(&ablu->choice.is));
  PetscCall(PetscFree(ablu->choice.fields));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFieldSplitSetIS_C", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Condition conditions[] = {
  {"subdomains", "split=zero_diagonal subdomains!=0"},
  {"block_size", "split=zero_diagonal,interface"},
  {"steps inner dropping diagonal_precondition", "variant=gs,jacobi"},
  {0},
};

static const char remedy[] = "-ablu_b_pc_ilutp_diagnose and -ablu_s_pc_ilutp_diagnose tell which block is at fault; "
                             "for B try another -pc_ablu_split, for S a larger -pc_ablu_lfil, or else -pc_type robust";

#define ABLU_TYPE \
  .title = "approximate block LU", \
  .takes = (TAKES_ALL & ~(TAKES_PARALLEL | TAKES_REUSE)) | TAKES_THREADS | TAKES_SUPERNODES, .options = options, \
  .parameter_size = sizeof(Ablu), .set_defaults = SetDefaults, .plan = &plan, .adjust = Adjust, .build = Build, \
  .remedy = remedy, .set_from_options = SetFromOptions, .destroy = Destroy, .conditions = conditions, \
  .automatic = "coarse"

static const TypeInfo ablu_type   = {.name = PCABLU, ABLU_TYPE};
static const TypeInfo ablu_y_type = {.name = PCABLUY, .alias = PCABLU, ABLU_TYPE};

/* NULL for a PC of another type, which only a setter may be given. */
static PetscErrorCode GetAblu(PC pc, PetscBool required, Ablu **ablu)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  *ablu = ContextOf(pc) && ContextOf(pc)->type->build == Build ? ParametersOf(pc) : NULL;
  PetscCheck(*ablu || !required, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "The PC is not of type ablu or ablu_y");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCABLUSetIS - Names the unknowns of the second block of `PCABLU`

  Logically Collective

  Input Parameters:
+ pc - the preconditioner
- is - their global indices, of which any rank may name any; `NULL` for none

  Level: intermediate
@*/
PetscErrorCode RobustPCABLUSetIS(PC pc, IS is)
{
  Ablu *ablu;

  PetscFunctionBegin;
  if (is) PetscValidHeaderSpecific(is, IS_CLASSID, 2);
  PetscCall(GetAblu(pc, PETSC_FALSE, &ablu));
  if (!ablu) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)is));
  PetscCall(ISDestroy(&ablu->choice.is));
  ablu->choice.is = is;
  ContextInvalidate(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCABLUGetIS(PC pc, IS *is)
{
  Ablu *ablu;

  PetscFunctionBegin;
  PetscAssertPointer(is, 2);
  PetscCall(GetAblu(pc, PETSC_TRUE, &ablu));
  *is = ablu->choice.is;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCABLUSetFields - Names the second block of `PCABLU` by its places in each group of -pc_ablu_block_size unknowns

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner
. count  - the number of fields; 0 for none
- fields - the places, counted from 0

  Level: intermediate
@*/
PetscErrorCode RobustPCABLUSetFields(PC pc, PetscInt count, const PetscInt fields[])
{
  Ablu     *ablu;
  PetscInt *copy;

  PetscFunctionBegin;
  PetscCall(GetAblu(pc, PETSC_FALSE, &ablu));
  if (!ablu) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(count >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of fields cannot be negative");
  for (PetscInt k = 0; k < count; k++)
    PetscCheck(fields[k] >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
               "-pc_ablu_fields cannot be negative");
  PetscCall(PetscMalloc1(count, &copy));
  PetscCall(PetscArraycpy(copy, fields, count));
  PetscCall(PetscFree(ablu->choice.fields));
  ablu->choice.fields      = copy;
  ablu->choice.field_count = count;
  ContextInvalidate(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCABLUGetFields(PC pc, PetscInt *count, const PetscInt *fields[])
{
  Ablu *ablu;

  PetscFunctionBegin;
  PetscCall(GetAblu(pc, PETSC_TRUE, &ablu));
  if (count) *count = ablu->choice.field_count;
  if (fields) *fields = ablu->choice.fields;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCABLUGetSubKSPs - Gets the solvers of the two blocks of `PCABLU`, which owns them; they may be configured
  before set-up

  Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameters:
+ b - that of B, with the prefix ablu_b_
- s - that of S, with the prefix ablu_s_; either may be `NULL`

  Level: advanced
@*/
PetscErrorCode RobustPCABLUGetSubKSPs(PC pc, KSP *b, KSP *s)
{
  Ablu *ablu;

  PetscFunctionBegin;
  PetscCall(GetAblu(pc, PETSC_TRUE, &ablu));
  if (b) PetscCall(InnerGetKSP(pc, &ablu->b, b));
  if (s) PetscCall(InnerGetKSP(pc, &ablu->s, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program written for PCFIELDSPLIT needs no change: its last split is the second block. */
static PetscErrorCode PCFieldSplitSetIS_ABLU(PC pc, const char name[], IS is)
{
  return RobustPCABLUSetIS(pc, is);
}

static PetscErrorCode Create(PC pc, const TypeInfo *type)
{
  PetscFunctionBegin;
  PetscCall(PCCreateFromType(pc, type));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFieldSplitSetIS_C", PCFieldSplitSetIS_ABLU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCABLU - Approximate block LU of A = [B F; E C], with a sparse Y ~ B^-1 F from minimal residual steps and S = C - E Y

  Level: intermediate

  Notes:
  B and S are solved by `KSP`s with the prefixes ablu_b_ and ablu_s_; by default each is one application of `PCILUTP`.
  The second block is what `RobustPCABLUSetFields()`, `RobustPCABLUSetIS()` or `PCFieldSplitSetIS()` names, or the last
  block of a `MATNEST`, or the rows with a zero diagonal, or else the interface between subdomains. If A is singular,
  attach its null space with `MatSetNullSpace()`. An iteration on a block makes the preconditioner nonlinear, and calls
  for `KSPFGMRES` outside. See docs/ablu.md.

  Reference:
  E. Chow, Robust Preconditioning for Sparse Linear Systems, PhD thesis, University of Minnesota, 1997, sections 4.6 and
  4.7.

.seealso: `PCABLUY`, `PCILUM`, `PCFIELDSPLIT`, `RobustPCABLUSetVariant()`, `RobustPCABLUGetSubKSPs()`
M*/
PetscErrorCode PCCreate_ABLU(PC pc)
{
  return Create(pc, &ablu_type);
}

/*MC
  PCABLUY - `PCABLU` under the name of its default variant, which reuses Y in the back substitution and so solves once
  with B

  Level: intermediate

  Note:
  Its options may begin with -pc_ablu_y_ or with -pc_ablu_.

.seealso: `PCABLU`
M*/
PetscErrorCode PCCreate_ABLUY(PC pc)
{
  return Create(pc, &ablu_y_type);
}
