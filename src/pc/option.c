#include "pc/option.h"

const char *const RobustPCPrecisions[] = {"double", "single", "auto", "RobustPCPrecision", "ROBUSTPC_PRECISION_", NULL};
const char *const RobustPCParallels[]  = {
   "asm", "bjacobi", "schur", "redundant", "auto", "RobustPCParallel", "ROBUSTPC_PARALLEL_", NULL};
const char *const RobustPCCoarses[] = {"none", "auto", "RobustPCCoarse", "ROBUSTPC_COARSE_", NULL};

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
  {"overlap", "Rings of neighbours that asm adds to a rank's rows; more saves iterations and costs memory",
   "RobustPCSetOverlap", INT_IN(Settings, sharing.overlap, 0, UNBOUNDED), .group = TAKES_PARALLEL},
  {"gather_limit", "Most entries of a matrix that one rank may collect, to match, partition or factor it whole",
   "RobustPCSetGatherLimit",
   REAL_IN(Settings, sharing.gather_limit, 0, UNBOUNDED), .group = TAKES_PREPARATION | TAKES_PARALLEL},
  {"coarse", "Add coarse spaces, which keep the steps from growing with the mesh and the ranks; each step costs more",
   "RobustPCSetCoarse", ENUM_IN(Settings, coarse, RobustPCCoarses), .group = TAKES_PREPARATION},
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
OPTION_ACCESSORS(RobustPC, Deflate, PetscBool);
OPTION_ACCESSORS(RobustPC, Reuse, PetscBool);
OPTION_ACCESSORS(RobustPC, ReuseOrdering, PetscBool);

/* One option of one PC. */
typedef struct {
  const Option *option; /* NULL past the last */
  void         *place;
  int           table, line;
} Slot;

typedef union {
  PetscBool   flag;
  PetscInt    integer;
  PetscReal   real;
  PetscEnum   choice;
  const char *text;
} Value;

/* The first option of the PC at or after the given line of the shared table (0) or the type's own (1). */
static Slot SlotFrom(Context *context, int table, int line)
{
  for (; table == 0 && shared_options[line].name; line++)
    if (shared_options[line].group & context->type->takes)
      return (Slot){&shared_options[line], (char *)&context->settings + shared_options[line].offset, 0, line};
  if (table == 0) line = 0;
  const Option *own = context->type->options;
  return own && own[line].name ? (Slot){&own[line], (char *)context->parameters + own[line].offset, 1, line}
                               : (Slot){0};
}

static Slot NextSlot(Context *context, Slot slot)
{
  return SlotFrom(context, slot.table, slot.line + 1);
}

static Slot FindSlot(PC pc, const char *setter)
{
  Context *context = ContextOf(pc);
  Slot     slot    = context && setter ? SlotFrom(context, 0, 0) : (Slot){0};

  while (slot.option && strcmp(slot.option->setter, setter) != 0) slot = NextSlot(context, slot);
  return slot;
}

static size_t SizeOf(OptionKind kind)
{
  const size_t sizes[] = {sizeof(PetscBool), sizeof(PetscInt), sizeof(PetscReal), sizeof(PetscEnum),
                          sizeof(const char *)};

  return sizes[kind];
}

static Value Load(Slot slot)
{
  Value value = {.text = slot.place};

  if (slot.option->kind != KIND_ORDERING) memcpy(&value, slot.place, SizeOf(slot.option->kind));
  return value;
}

PetscErrorCode OptionFullName(PC pc, const char *type, const char *option, char *name, size_t size)
{
  return ContextOf(pc)->in_package ? PetscSNPrintf(name, size, "-mat_robust_%s", option)
                                   : PetscSNPrintf(name, size, "-pc_%s_%s", type, option);
}

static PetscErrorCode CheckOrdering(PC pc, const char *option, const char *name)
{
  PetscFunctionList orderings;
  void (*routine)(void) = NULL;

  PetscFunctionBegin;
  PetscCheck(name && strlen(name) < sizeof(((Preparation *)NULL)->ordering), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_WRONG, "The name of the ordering is missing or too long");
  PetscCall(MatInitializePackage());
  PetscCall(MatGetOrderingList(&orderings));
  PetscCall(PetscFunctionListFind(orderings, name, &routine));
  PetscCheck(routine || strcmp(name, ROBUSTPC_ORDERING_AUTO) == 0, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_UNKNOWN_TYPE, "%s %s is not registered with this PETSc; try auto, natural, rcm or nd",
             option, name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckValue(PC pc, const Option *option, Value value)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  char     name[128];

  PetscFunctionBegin;
  PetscCall(OptionFullName(pc, ContextOf(pc)->type->name, option->name, name, sizeof(name)));
  if (option->kind == KIND_ORDERING) PetscCall(CheckOrdering(pc, name, value.text));
  else if (option->kind == KIND_ENUM) {
    int choices = 0;

    while (option->choices[choices + 2]) choices++;
    PetscCheck((int)value.choice >= 0 && (int)value.choice < choices, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%s has no choice number %d", name, (int)value.choice);
  } else if (option->kind != KIND_BOOL) {
    const double number = option->kind == KIND_INT ? (double)value.integer : (double)value.real;

    PetscCheck(!isnan(number), comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be a number", name);
    PetscCheck(number >= option->least, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be at least %g, not %g", name,
               (double)option->least, number);
    PetscCheck(number <= option->most, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be at most %g, not %g", name,
               (double)option->most, number);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Store(PC pc, Slot slot, Value value)
{
  Context        *context = ContextOf(pc);
  const uint64_t  bit     = (uint64_t)1 << slot.line;
  const PetscBool text    = Truth(slot.option->kind == KIND_ORDERING);

  PetscFunctionBegin;
  PetscCall(CheckValue(pc, slot.option, value));
  const void  *bytes = text ? (const void *)value.text : (const void *)&value;
  const size_t size  = text ? strlen(value.text) + 1 : SizeOf(slot.option->kind);
  if (!(context->given[slot.table] & bit) || memcmp(slot.place, bytes, size) != 0) ContextInvalidate(pc);
  memmove(slot.place, bytes, size);
  context->given[slot.table] |= bit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionSet(PC pc, const char *setter, const void *value)
{
  Value copy;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  const Slot slot = FindSlot(pc, setter);
  if (!slot.option) PetscFunctionReturn(PETSC_SUCCESS);
  memcpy(&copy, value, SizeOf(slot.option->kind));
  PetscCall(Store(pc, slot, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionGet(PC pc, const char *setter, void *value)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(value, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The place for the value is NULL");
  const Slot slot = FindSlot(pc, setter);
  PetscCheck(slot.option, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "A PC of type %s does not have the option of %s()",
             ((PetscObject)pc)->type_name ? ((PetscObject)pc)->type_name : "(not set)",
             setter ? setter : "this routine");
  const Value copy = Load(slot);
  memcpy(value, &copy, SizeOf(slot.option->kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool OptionWasGiven(PC pc, const char *setter)
{
  const Slot slot = FindSlot(pc, setter);

  return Truth(slot.option && (ContextOf(pc)->given[slot.table] >> slot.line & 1));
}

PetscBool OptionIsAuto(PC pc, const void *member)
{
  Context *context = ContextOf(pc);
  Slot     slot    = SlotFrom(context, 0, 0);

  while (slot.option && slot.place != member) slot = NextSlot(context, slot);
  return Truth(!slot.option || !(context->given[slot.table] >> slot.line & 1));
}

typedef char Word[64];

/* Moves *text past its next word. False at its end. */
static PetscBool NextWord(const char **text, Word word)
{
  int length = 0;

  if (sscanf(*text, "%63s%n", word, &length) != 1) return PETSC_FALSE;
  *text += length;
  return PETSC_TRUE;
}

static PetscErrorCode FindByName(PC pc, const char *name, Slot *slot)
{
  PetscFunctionBegin;
  *slot = SlotFrom(ContextOf(pc), 0, 0);
  while (slot->option && strcmp(slot->option->name, name) != 0) *slot = NextSlot(ContextOf(pc), *slot);
  PetscCheck(slot->option, PETSC_COMM_SELF, PETSC_ERR_PLIB, "There is no option %s", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns a word into the bytes that hold it as the value of the option. */
static PetscErrorCode Encode(const Option *option, Word word, size_t *size)
{
  Value value = {0};

  PetscFunctionBegin;
  *size = option->kind == KIND_ORDERING ? strlen(word) + 1 : SizeOf(option->kind);
  if (option->kind == KIND_BOOL) PetscCall(PetscOptionsStringToBool(word, &value.flag));
  else if (option->kind == KIND_INT) PetscCall(PetscOptionsStringToInt(word, &value.integer));
  else if (option->kind == KIND_REAL) PetscCall(PetscOptionsStringToReal(word, &value.real));
  else if (option->kind == KIND_ENUM) PetscCall(PetscEnumFind(option->choices, word, &value.choice, NULL));
  if (option->kind != KIND_ORDERING) memcpy(word, &value, *size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsOverride(PC pc, const char *options, Overrides *saved)
{
  Context *context = ContextOf(pc);
  Slot     slot;
  size_t   size;

  PetscFunctionBegin;
  *saved = (Overrides){.given = {context->given[0], context->given[1]}};
  for (Word name, value; NextWord(&options, name) && NextWord(&options, value);) {
    PetscCall(FindByName(pc, name, &slot));
    if (OptionWasGiven(pc, slot.option->setter)) continue;
    PetscCheck((size_t)saved->count < PETSC_STATIC_ARRAY_LENGTH(saved->item), PETSC_COMM_SELF, PETSC_ERR_PLIB,
               "Too many options are overridden");
    PetscCall(Encode(slot.option, value, &size));
    saved->item[saved->count].place = slot.place;
    saved->item[saved->count].size  = size;
    memcpy(saved->item[saved->count++].bytes, slot.place, size);
    memcpy(slot.place, value, size);
    context->given[slot.table] |= (uint64_t)1 << slot.line;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void OptionsRestore(PC pc, const Overrides *saved)
{
  for (int k = 0; k < saved->count; k++) memcpy(saved->item[k].place, saved->item[k].bytes, saved->item[k].size);
  memcpy(ContextOf(pc)->given, saved->given, sizeof(saved->given));
}

PetscErrorCode OptionsAreFree(PC pc, const char *options, PetscBool *free)
{
  Slot   slot;
  size_t size;

  PetscFunctionBegin;
  *free = PETSC_TRUE;
  for (Word name, value; NextWord(&options, name) && NextWord(&options, value);) {
    PetscCall(FindByName(pc, name, &slot));
    PetscCall(Encode(slot.option, value, &size));
    if (OptionWasGiven(pc, slot.option->setter) && memcmp(slot.place, value, size) != 0) *free = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsNoneGiven(PC pc, const char *names, PetscBool *none)
{
  Slot slot;

  PetscFunctionBegin;
  *none = PETSC_TRUE;
  for (Word name; NextWord(&names, name);) {
    PetscCall(FindByName(pc, name, &slot));
    if (OptionWasGiven(pc, slot.option->setter)) *none = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOption(PC pc, OptionItems PetscOptionsObject, const char *type, Slot slot)
{
  const Option *option  = slot.option;
  const Value   current = Load(slot);
  Value         value   = current;
  PetscBool     set     = PETSC_FALSE;
  char          name[128], text[256];

  PetscFunctionBegin;
  PetscCall(OptionFullName(pc, type, option->name, name, sizeof(name)));
  switch (option->kind) {
  case KIND_BOOL:
    PetscCall(PetscOptionsBool(name, option->help, option->setter, current.flag, &value.flag, &set));
    break;
  case KIND_INT:
    PetscCall(PetscOptionsInt(name, option->help, option->setter, current.integer, &value.integer, &set));
    break;
  case KIND_REAL:
    PetscCall(PetscOptionsReal(name, option->help, option->setter, current.real, &value.real, &set));
    break;
  case KIND_ENUM:
    PetscCall(
      PetscOptionsEnum(name, option->help, option->setter, option->choices, current.choice, &value.choice, &set));
    break;
  case KIND_ORDERING:
    PetscCall(PetscOptionsString(name, option->help, option->setter, current.text, text, sizeof(text), &set));
    value.text = text;
    break;
  }
  if (set) PetscCall(Store(pc, slot, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsSetFromDatabase(PC pc, OptionItems PetscOptionsObject)
{
  Context *context = ContextOf(pc);

  PetscFunctionBegin;
  for (Slot slot = SlotFrom(context, 0, 0); slot.option; slot = NextSlot(context, slot)) {
    if (context->type->alias) PetscCall(ReadOption(pc, PetscOptionsObject, context->type->alias, slot));
    PetscCall(ReadOption(pc, PetscOptionsObject, context->type->name, slot));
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

const Option *OptionAt(PC pc, int index)
{
  Slot slot = SlotFrom(ContextOf(pc), 0, 0);

  while (slot.option && index-- > 0) slot = NextSlot(ContextOf(pc), slot);
  return slot.option;
}

PetscErrorCode OptionFormat(PC pc, const char *name, char *text, size_t size)
{
  Slot slot;

  PetscFunctionBegin;
  PetscCall(FindByName(pc, name, &slot));
  const Option *option = slot.option;
  const Value   value  = Load(slot);

  if (option->kind == KIND_INT) PetscCall(PetscSNPrintf(text, size, "%" PetscInt_FMT, value.integer));
  else if (option->kind == KIND_REAL) (void)snprintf(text, size, "%g", (double)value.real);
  else if (option->kind == KIND_BOOL) PetscCall(PetscStrncpy(text, value.flag ? "true" : "false", size));
  else PetscCall(PetscStrncpy(text, option->kind == KIND_ENUM ? option->choices[value.choice] : value.text, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsView(PC pc, PetscViewer viewer)
{
  Context *context   = ContextOf(pc);
  char     line[256] = "";

  PetscFunctionBegin;
  for (Slot slot = SlotFrom(context, 0, 0); slot.option; slot = NextSlot(context, slot)) {
    char value[64], item[128];

    PetscCall(OptionFormat(pc, slot.option->name, value, sizeof(value)));
    PetscCall(PetscSNPrintf(item, sizeof(item), "%s=%s", slot.option->name, value));
    if (strlen(line) + strlen(item) > 110) {
      PetscCall(PetscViewerASCIIPrintf(viewer, "%s,\n", line));
      line[0] = '\0';
    }
    if (line[0]) PetscCall(PetscStrlcat(line, ", ", sizeof(line)));
    PetscCall(PetscStrlcat(line, item, sizeof(line)));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", line));
  PetscFunctionReturn(PETSC_SUCCESS);
}
