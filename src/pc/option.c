/* The table of the shared options, and the setting, reading and printing of any option. */
#include "pc/option.h"
#include "pc/plan.h"
#include <float.h>
#include <strings.h>

const char *const RobustPCPrecisions[] = {"double", "single", "auto", "RobustPCPrecision", "ROBUSTPC_PRECISION_", NULL};
const char *const RobustPCParallels[]  = {
   "asm", "bjacobi", "schur", "redundant", "auto", "RobustPCParallel", "ROBUSTPC_PARALLEL_", NULL};
const char *const RobustPCCoarses[] = {"none", "auto", "always", "RobustPCCoarse", "ROBUSTPC_COARSE_", NULL};

/* clang-format off */
static const Option shared_options[] = {
  {"droptol", "Relative drop tolerance; smaller is more accurate and costs more, 0 drops nothing by size",
   "RobustPCSetDropTolerance", REAL_IN(Settings, options.controls.droptol, 0, UNBOUNDED), .group = TAKES_DROPTOL},
  {"lfil", "Most off-diagonal entries kept in a row of each factor, which bounds the memory; -1 for no limit",
   "RobustPCSetFillLimit", INT_IN(Settings, options.controls.lfil, -1, UNBOUNDED), .group = TAKES_LFIL},
  {"scaling", "Scaling of rows and columns", "RobustPCSetScaling",
   ENUM_IN(Settings, options.preparation.scaling, RobustPCScalings), .group = TAKES_PREPARATION},
  {"matching", "Permute large entries to the diagonal; auto does where it is weak", "RobustPCSetMatching",
   ENUM_IN(Settings, options.preparation.matching, RobustPCMatchings), .group = TAKES_PREPARATION},
  {"ordering", "Any MatOrderingType, or auto", "RobustPCSetOrdering",
   .kind = KIND_ORDERING, .offset = offsetof(Settings, options.preparation.ordering), .group = TAKES_PREPARATION},
  {"precision", "Precision in which the factors are stored; single is smaller and faster; auto lets frontal and "
   "robust decide",
   "RobustPCSetPrecision", ENUM_IN(Settings, options.controls.precision, RobustPCPrecisions), .group = TAKES_PRECISION},
  {"zeropivot", "A pivot no larger than this, relative to its row, counts as zero", "PCFactorSetZeroPivot",
   REAL_IN(Settings, options.controls.guard.zero_pivot, 0, UNBOUNDED), .group = TAKES_PIVOT_GUARD},
  {"shift_type", "On a zero pivot: fail, factor again with a shift, or with inblocks replace that pivot",
   "PCFactorSetShiftType",
   ENUM_IN(Settings, options.controls.guard.shift_type, MatFactorShiftTypes), .group = TAKES_PIVOT_GUARD},
  {"shift_amount", "The replacement for a zero pivot, or the first shift, relative to the row",
   "PCFactorSetShiftAmount",
   REAL_IN(Settings, options.controls.guard.shift_amount, 0, UNBOUNDED), .group = TAKES_PIVOT_GUARD},
  {"diagonal_shift", "Move the diagonal away from zero by this, relative to the row; more stable, less accurate",
   "RobustPCSetDiagonalShift",
   REAL_IN(Settings, options.controls.guard.diagonal_shift, 0, UNBOUNDED), .group = TAKES_SHIFT},
  {"parallel", "How the method runs on several ranks", "RobustPCSetParallel",
   ENUM_IN(Settings, sharing.parallel, RobustPCParallels), .group = TAKES_PARALLEL},
  {"overlap", "Layers of neighbours that asm adds to a rank's rows; more saves iterations and costs memory",
   "RobustPCSetOverlap", INT_IN(Settings, sharing.overlap, 0, UNBOUNDED), .group = TAKES_PARALLEL},
  {"gather_limit", "Most entries of a matrix that one rank may collect, to match or factor it whole",
   "RobustPCSetGatherLimit",
   REAL_IN(Settings, sharing.gather_limit, 0, UNBOUNDED), .group = TAKES_PREPARATION | TAKES_PARALLEL},
  {"coarse", "Add algebraic multigrid, which keeps the iterations from growing with the mesh and the ranks; each "
   "costs more",
   "RobustPCSetCoarse", ENUM_IN(Settings, coarse, RobustPCCoarses), .group = TAKES_PREPARATION},
  {"ksp_hooks", "Let the PC check its KSP's claim of convergence, and correct the reason", "RobustPCSetKSPHooks",
   BOOL_IN(Settings, ksp_hooks), .group = TAKES_ALL},
  {"threads", "OpenMP threads on each rank, for the set-up and the apply", "RobustPCSetThreads",
   INT_IN(Settings, options.controls.threads, 1, 1024), .group = TAKES_THREADS},
  {"supernodes", "Eliminate and drop by dense blocks of up to 16 unknowns: far faster on a mesh, with more fill",
   "RobustPCSetSupernodes", BOOL_IN(Settings, options.controls.supernodes), .group = TAKES_SUPERNODES},
  {"deflate", "Correct the constant pressure of a flow problem, where the factors miss it", "RobustPCSetDeflate",
   BOOL_IN(Settings, deflate), .group = TAKES_DEFLATE},
  {"reuse", "When only values have changed, start from what the last set-up found", "RobustPCSetReuse",
   BOOL_IN(Settings, options.reuse), .group = TAKES_REUSE},
  {"reuse_ordering", "When only values have changed, keep the scaling, matching and ordering",
   "RobustPCSetReuseOrdering", BOOL_IN(Settings, options.reuse_ordering), .group = TAKES_PREPARATION},
  {0}
};
/* clang-format on */

OPTION_ACCESSORS(RobustPC, DropTolerance, PetscReal);
OPTION_ACCESSORS(RobustPC, FillLimit, PetscInt);
OPTION_ACCESSORS(RobustPC, Scaling, RobustPCScaling);
OPTION_ACCESSORS(RobustPC, Matching, RobustPCMatching);
OPTION_ACCESSORS(RobustPC, Ordering, MatOrderingType);
OPTION_ACCESSORS(RobustPC, Precision, RobustPCPrecision);
OPTION_ACCESSORS(RobustPC, DiagonalShift, PetscReal);
OPTION_ACCESSORS(RobustPC, Parallel, RobustPCParallel);
OPTION_ACCESSORS(RobustPC, Overlap, PetscInt);
OPTION_ACCESSORS(RobustPC, GatherLimit, PetscReal);
OPTION_ACCESSORS(RobustPC, Coarse, RobustPCCoarse);
OPTION_ACCESSORS(RobustPC, KSPHooks, PetscBool);
OPTION_ACCESSORS(RobustPC, Threads, PetscInt);
OPTION_ACCESSORS(RobustPC, Supernodes, PetscBool);
OPTION_ACCESSORS(RobustPC, Deflate, PetscBool);
OPTION_ACCESSORS(RobustPC, Reuse, PetscBool);
OPTION_ACCESSORS(RobustPC, ReuseOrdering, PetscBool);

/* An owner may choose these for its inner solver, a definite matrix the shifts, and a singular subdomain the mode. */
static const char automatic_in_all[] = INHERITED_OPTIONS " ordering published parallel";

/* One option of one PC. */
typedef struct {
  const Option *option; /* NULL past the last */
  void         *place;
  OptionState  *state;
} Slot;

typedef char Word[sizeof(OptionValue)];

/* The shared options that the type takes come first, and then its own. */
static Slot SlotAt(PC pc, int index)
{
  Context *context = pc ? ContextOf(pc) : NULL;
  int      k       = 0;

  if (!context || index >= MOST_OPTIONS) return (Slot){0};
  for (const Option *option = shared_options; option->name; option++)
    if (option->group & context->type->takes && k++ == index)
      return (Slot){option, (char *)&context->settings + option->offset, &context->states[index]};
  for (const Option *option = context->type->options; option && option->name; option++)
    if (k++ == index) return (Slot){option, (char *)context->parameters + option->offset, &context->states[index]};
  return (Slot){0};
}

#define FOR_EACH_SLOT(slot, pc) \
  for (Slot slot = SlotAt(pc, 0); (slot).option; (slot) = SlotAt(pc, (int)((slot).state - ContextOf(pc)->states) + 1))

static Slot SlotNamed(PC pc, const char *name)
{
  FOR_EACH_SLOT(slot, pc)
  {
    if (!strcmp(slot.option->name, name)) return slot;
  }
  return (Slot){0};
}

static PetscErrorCode RequireSlot(PC pc, const char *name, Slot *slot)
{
  PetscFunctionBegin;
  *slot = SlotNamed(pc, name);
  PetscCheck(slot->option, PETSC_COMM_SELF, PETSC_ERR_PLIB, "There is no option %s", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Option *OptionAt(PC pc, int index)
{
  return SlotAt(pc, index).option;
}

const Option *OptionFind(PC pc, const char *name)
{
  return SlotNamed(pc, name).option;
}

const Option *OptionOfSetter(PC pc, const char *setter)
{
  if (!pc || ((PetscObject)pc)->classid != PC_CLASSID) return NULL;
  FOR_EACH_SLOT(slot, pc)
  {
    if (!strcmp(slot.option->setter, setter)) return slot.option;
  }
  return NULL;
}

/* Moves *text past its next word. False at its end. */
static PetscBool NextWord(const char **text, Word word)
{
  int length = 0;

  if (sscanf(*text, "%63s%n", word, &length) != 1) return PETSC_FALSE;
  *text += length;
  return PETSC_TRUE;
}

static PetscBool Mentions(const char *text, const char *name)
{
  for (Word word; text && NextWord(&text, word);)
    if (!strcmp(word, name)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static size_t SizeOf(const Option *option)
{
  const size_t sizes[] = {sizeof(PetscBool), sizeof(PetscInt), sizeof(PetscReal), sizeof(PetscEnum), sizeof(Word)};

  return sizes[option->kind];
}

static OptionValue Load(Slot slot)
{
  OptionValue value = {.text = ""};

  memcpy(&value, slot.place, SizeOf(slot.option));
  return value;
}

static OptionValue Usual(Slot slot)
{
  return slot.state->source == OPTION_USUAL ? Load(slot) : slot.state->usual;
}

static PetscBool Same(const Option *option, OptionValue a, OptionValue b)
{
  if (option->kind == KIND_ORDERING) return Truth(!strcmp(a.text, b.text));
  return Truth(option->kind == KIND_REAL ? a.real == b.real : !memcmp(&a, &b, SizeOf(option)));
}

static void Pin(Slot slot, OptionValue value)
{
  *slot.state = (OptionState){OPTION_PINNED, Usual(slot)};
  memcpy(slot.place, &value, SizeOf(slot.option));
}

static void Unpin(Slot slot)
{
  Pin(slot, Usual(slot));
  slot.state->source = OPTION_USUAL;
}

static int CountChoices(const Option *option)
{
  int count = 0;

  while (option->kind == KIND_ENUM && option->choices[count + 2]) count++;
  return count;
}

static void AppendChoices(const Option *option, char *text, size_t size)
{
  for (int k = 0; k < CountChoices(option); k++)
    (void)snprintf(text + strlen(text), size - strlen(text), " %s", option->choices[k]);
}

static PetscBool IsChoiceAuto(const Option *option, OptionValue value)
{
  if (option->kind == KIND_ORDERING) return Truth(!strcmp(value.text, ROBUSTPC_ORDERING_AUTO));
  return Truth(option->kind == KIND_ENUM && !strcmp(option->choices[value.choice], "auto"));
}

static PetscBool OffersAuto(const Option *option)
{
  for (int k = 0; k < CountChoices(option); k++)
    if (!strcmp(option->choices[k], "auto")) return PETSC_TRUE;
  return Truth(option->kind == KIND_ORDERING);
}

static PetscBool MayBeChosen(PC pc, const char *name)
{
  const TypeInfo *type = ContextOf(pc)->type;

  if (Mentions(automatic_in_all, name) || Mentions(type->automatic, name)) return PETSC_TRUE;
  for (const Attempt *attempt = type->plan ? type->plan->attempts : NULL; attempt && attempt->options; attempt++)
    if (Mentions(attempt->options, name)) return PETSC_TRUE;
  return Truth(type->plan && (Mentions(type->plan->published, name) || !strcmp(name, "diagonal_shift")));
}

/* The word for the option's automatic state, where its usual value does not say it; else NULL. */
static const char *AutoWord(PC pc, Slot slot)
{
  if (!MayBeChosen(pc, slot.option->name) || IsChoiceAuto(slot.option, Usual(slot))) return NULL;
  return OffersAuto(slot.option) ? "default" : "auto";
}

PetscBool OptionIsAuto(PC pc, const void *member)
{
  FOR_EACH_SLOT(slot, pc)
  {
    if (slot.place != member) continue;
    if (slot.state->source == OPTION_PINNED) return IsChoiceAuto(slot.option, Load(slot));
    return Truth(AutoWord(pc, slot) || IsChoiceAuto(slot.option, Usual(slot)));
  }
  return PETSC_FALSE;
}

static PetscBool IsPinned(Slot slot)
{
  return Truth(slot.option && slot.state->source == OPTION_PINNED);
}

PetscBool OptionsArePinned(PC pc, const char *names)
{
  for (Word name; NextWord(&names, name);)
    if (IsPinned(SlotNamed(pc, name))) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode OptionFullName(PC pc, const char *type, const char *option, char *name, size_t size)
{
  return ContextOf(pc)->package ? PetscSNPrintf(name, size, "-mat_robust_%s", option)
                                : PetscSNPrintf(name, size, "-pc_%s_%s", type, option);
}

static PetscErrorCode CheckValue(PC pc, const Option *option, OptionValue value)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  char     name[128];

  PetscFunctionBegin;
  PetscCall(OptionFullName(pc, ContextOf(pc)->type->name, option->name, name, sizeof(name)));
  if (option->kind == KIND_ORDERING) {
    PetscFunctionList orderings;
    void (*routine)(void) = NULL;

    PetscCall(MatInitializePackage());
    PetscCall(MatGetOrderingList(&orderings));
    PetscCall(PetscFunctionListFind(orderings, value.text, &routine));
    PetscCheck(routine || IsChoiceAuto(option, value), comm, PETSC_ERR_ARG_UNKNOWN_TYPE,
               "%s %s is not registered with this PETSc; try auto, natural, rcm or nd", name, value.text);
  } else if (option->kind == KIND_ENUM)
    PetscCheck((int)value.choice >= 0 && (int)value.choice < CountChoices(option), comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%s has no choice number %d", name, (int)value.choice);
  else if (option->kind != KIND_BOOL) {
    const double number = option->kind == KIND_INT ? (double)value.integer : (double)value.real;

    PetscCheck(!isnan(number), comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be a number", name);
    PetscCheck(number >= option->least, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be at least %g, not %g", name,
               (double)option->least, number);
    PetscCheck(number <= option->most, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be at most %g, not %g", name,
               (double)option->most, number);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `value` is NULL for the default. A change makes the next set-up start afresh. */
static PetscErrorCode Store(PC pc, Slot slot, const OptionValue *value)
{
  PetscFunctionBegin;
  if (value) PetscCall(CheckValue(pc, slot.option, *value));
  if (value && (AutoWord(pc, slot) || !Same(slot.option, *value, Usual(slot)))) {
    if (!IsPinned(slot) || !Same(slot.option, *value, Load(slot))) ContextInvalidate(pc);
    Pin(slot, *value);
  } else if (IsPinned(slot)) {
    ContextInvalidate(pc);
    Unpin(slot);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(PC pc, const Option *option, const char *word, OptionValue *value)
{
  MPI_Comm  comm  = PetscObjectComm((PetscObject)pc);
  PetscBool found = PETSC_TRUE;

  PetscFunctionBegin;
  *value = (OptionValue){.text = ""};
  if (option->kind == KIND_BOOL) PetscCall(PetscOptionsStringToBool(word, &value->flag));
  else if (option->kind == KIND_INT) PetscCall(PetscOptionsStringToInt(word, &value->integer));
  else if (option->kind == KIND_REAL) PetscCall(PetscOptionsStringToReal(word, &value->real));
  else if (option->kind == KIND_ENUM) PetscCall(PetscEnumFind(option->choices, word, &value->choice, &found));
  else {
    PetscCheck(word && strlen(word) < sizeof(Word), comm, PETSC_ERR_ARG_WRONG,
               "The name of the ordering is missing or too long");
    PetscCall(PetscStrncpy(value->text, word, sizeof(Word)));
  }
  if (!found) {
    char name[128], choices[256] = "";

    PetscCall(OptionFullName(pc, ContextOf(pc)->type->name, option->name, name, sizeof(name)));
    AppendChoices(option, choices, sizeof(choices));
    SETERRQ(comm, PETSC_ERR_USER, "Unknown option %s for %s. Available options:%s", word, name, choices);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionSet(PC pc, const Option *option, const void *value, size_t size)
{
  OptionValue copy = {.text = ""};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  if (!option) PetscFunctionReturn(PETSC_SUCCESS);
  memcpy(&copy, value, size);
  if (option->kind == KIND_ORDERING) PetscCall(Parse(pc, option, copy.name, &copy));
  const PetscBool restore = Truth((option->kind == KIND_INT && copy.integer == PETSC_DEFAULT) ||
                                  (option->kind == KIND_REAL && copy.real == (PetscReal)PETSC_DEFAULT) ||
                                  (option->kind == KIND_ENUM && (int)copy.choice == PETSC_DEFAULT) ||
                                  (option->kind == KIND_ORDERING && !strcmp(copy.text, "default")));
  PetscCall(Store(pc, SlotNamed(pc, option->name), restore ? NULL : &copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionGet(PC pc, const Option *option, const char *what, void *value)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(value, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The place for the value is NULL");
  PetscCheck(option, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "A PC of type %s does not have the option of %s()",
             ((PetscObject)pc)->type_name ? ((PetscObject)pc)->type_name : "(not set)", what);
  const Slot slot = SlotNamed(pc, option->name);
  if (option->kind == KIND_ORDERING) *(const char **)value = slot.place;
  else memcpy(value, slot.place, SizeOf(option));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsOverride(PC pc, const char *options, Overrides *saved)
{
  Slot        slot;
  OptionValue value;

  PetscFunctionBegin;
  saved->count = 0;
  for (Word name, word; NextWord(&options, name) && NextWord(&options, word);) {
    PetscCall(RequireSlot(pc, name, &slot));
    if (IsPinned(slot)) continue;
    PetscCheck((size_t)saved->count < PETSC_STATIC_ARRAY_LENGTH(saved->item), PETSC_COMM_SELF, PETSC_ERR_PLIB,
               "Too many options are overridden");
    saved->item[saved->count].index   = (int)(slot.state - ContextOf(pc)->states);
    saved->item[saved->count].state   = *slot.state;
    saved->item[saved->count++].value = Load(slot);
    Unpin(slot);
    if (!strcmp(word, "default")) continue;
    PetscCall(Parse(pc, slot.option, word, &value));
    Pin(slot, value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void OptionsRestore(PC pc, const Overrides *saved)
{
  for (int k = saved->count; k-- > 0;) {
    const Slot slot = SlotAt(pc, saved->item[k].index);

    if (!slot.option) continue;
    Pin(slot, saved->item[k].value);
    *slot.state = saved->item[k].state;
  }
}

void OptionsRelease(PC pc, const Overrides *saved)
{
  for (int k = 0; k < saved->count; k++) ContextOf(pc)->states[saved->item[k].index].source = OPTION_CHOSEN;
}

PetscErrorCode OptionsChoose(PC pc, const char *options)
{
  Overrides saved;

  PetscFunctionBegin;
  PetscCall(OptionsOverride(pc, options, &saved));
  OptionsRelease(pc, &saved);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsAreFree(PC pc, const char *options, PetscBool *free)
{
  Slot        slot;
  OptionValue value;

  PetscFunctionBegin;
  *free = PETSC_TRUE;
  for (Word name, word; NextWord(&options, name) && NextWord(&options, word);) {
    PetscCall(RequireSlot(pc, name, &slot));
    PetscCall(Parse(pc, slot.option, word, &value));
    if (IsPinned(slot) && !Same(slot.option, value, Load(slot))) *free = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A real number gets so many significant digits. */
static void Format(const Option *option, OptionValue value, int digits, char *text, size_t size)
{
  if (option->kind == KIND_INT) (void)snprintf(text, size, "%" PetscInt_FMT, value.integer);
  else if (option->kind == KIND_REAL) (void)snprintf(text, size, "%.*g", digits, (double)value.real);
  else if (option->kind == KIND_BOOL) (void)snprintf(text, size, "%s", value.flag ? "true" : "false");
  else (void)snprintf(text, size, "%s", option->kind == KIND_ENUM ? option->choices[value.choice] : value.text);
}

PetscErrorCode OptionFormat(PC pc, const char *name, char *text, size_t size)
{
  Slot slot;

  PetscFunctionBegin;
  PetscCall(RequireSlot(pc, name, &slot));
  Format(slot.option, Load(slot), FLT_DIG, text, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionSpell(PC pc, const char *name, char *text, size_t size)
{
  Slot slot;

  PetscFunctionBegin;
  PetscCall(RequireSlot(pc, name, &slot));
  if (!IsPinned(slot) && AutoWord(pc, slot)) PetscCall(PetscStrncpy(text, AutoWord(pc, slot), size));
  else Format(slot.option, IsPinned(slot) ? Load(slot) : Usual(slot), FLT_DIG, text, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsInherited(PC owner, PC heir, const char *always, char *options, size_t size)
{
  const char *names = INHERITED_OPTIONS " published threads supernodes";

  PetscFunctionBegin;
  for (Word name; NextWord(&names, name);) {
    const Slot   slot = SlotNamed(owner, name);
    const size_t used = strlen(options);
    Word         word = "default";

    if (slot.option && (IsPinned(slot) || Mentions(always, name)))
      Format(slot.option, Load(slot), DBL_DECIMAL_DIG, word, sizeof(word));
    if (OptionFind(heir, name)) PetscCall(PetscSNPrintf(options + used, size - used, " %s %s", name, word));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOption(PC pc, OptionItems PetscOptionsObject, const char *type, Slot slot)
{
  const Option *option    = slot.option;
  const char   *automatic = AutoWord(pc, slot);
  char          name[128], help[512], word[256];
  Word          current, usual;
  PetscBool     set;
  OptionValue   value;

  PetscFunctionBegin;
  PetscCall(OptionFullName(pc, type, option->name, name, sizeof(name)));
  PetscCall(OptionSpell(pc, option->name, current, sizeof(current)));
  Format(option, Usual(slot), FLT_DIG, usual, sizeof(usual));
  (void)snprintf(help, sizeof(help), "%s%s%s%s%s", option->help, automatic ? " (usually " : "", automatic ? usual : "",
                 automatic ? ")" : "", option->kind == KIND_ENUM ? " (choose one of)" : "");
  AppendChoices(option, help, sizeof(help));
  PetscCall(PetscOptionsString(name, help, option->setter, current, word, sizeof(word), &set));
  if (!set || (!word[0] && option->kind != KIND_BOOL)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool restore = Truth(!strcasecmp(word, "default") || (automatic && !strcasecmp(word, automatic)));
  if (!restore) PetscCall(Parse(pc, option, word, &value));
  PetscCall(Store(pc, slot, restore ? NULL : &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsSetFromDatabase(PC pc, OptionItems PetscOptionsObject)
{
  const TypeInfo *type = ContextOf(pc)->type;

  PetscFunctionBegin;
  FOR_EACH_SLOT(slot, pc)
  {
    if (type->alias) PetscCall(ReadOption(pc, PetscOptionsObject, type->alias, slot));
    PetscCall(ReadOption(pc, PetscOptionsObject, type->name, slot));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionReadViewer(PC pc, OptionItems PetscOptionsObject, const char *option, const char *help,
                                const char *routine, PetscViewer *viewer)
{
  const char *types[] = {ContextOf(pc)->type->alias, ContextOf(pc)->type->name};

  PetscFunctionBegin;
  for (size_t k = types[0] ? 0 : 1; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    PetscViewer       given;
    PetscViewerFormat format;
    PetscBool         set;
    char              name[128];

    PetscCall(OptionFullName(pc, types[k], option, name, sizeof(name)));
    PetscCall(PetscOptionsViewer(name, help, routine, &given, &format, &set));
    if (!set) continue;
    PetscCall(OptionsViewerDestroy(viewer));
    *viewer = given;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsView(PC pc, PetscViewer viewer)
{
  const size_t width     = 110;
  char         line[256] = "", item[256];

  PetscFunctionBegin;
  FOR_EACH_SLOT(slot, pc)
  {
    const char *name = slot.option->name;
    Word        word, value;

    PetscCall(OptionSpell(pc, name, word, sizeof(word)));
    PetscCall(OptionFormat(pc, name, value, sizeof(value)));
    PetscCall(strcmp(word, value) ? PetscSNPrintf(item, sizeof(item), "%s=%s (%s)", name, word, value)
                                  : PetscSNPrintf(item, sizeof(item), "%s=%s", name, value));
    if (strlen(line) + strlen(item) > width) {
      PetscCall(PetscViewerASCIIPrintf(viewer, "%s,\n", line));
      line[0] = '\0';
    }
    if (line[0]) PetscCall(PetscStrlcat(line, ", ", sizeof(line)));
    PetscCall(PetscStrlcat(line, item, sizeof(line)));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", line));
  PetscFunctionReturn(PETSC_SUCCESS);
}
