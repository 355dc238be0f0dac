/* Options that are not at their defaults, and yet have no effect in the mode that was chosen. */
#include "methods/frontal/frontal.h"
#include "pc/steps.h"

static const Condition shared_conditions[] = {
  {"parallel overlap", "ranks=1"}, {"gather_limit", "ranks=1"},         {"overlap", "parallel=bjacobi,redundant"},
  {"overlap", "gathered=true"},    {"shift_amount", "shift_type=none"}, {0},
};

enum {
  LONGEST_TERM = 128
};

static PetscErrorCode ValueOf(PC pc, const char *name, char *value, size_t size)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  if (!strcmp(name, "ranks")) PetscCall(PetscSNPrintf(value, size, "%d", ranks));
  else if (!strcmp(name, "gathered"))
    PetscCall(PetscStrncpy(
      value,
      CandidateOf(pc)->strategy == &gathered_strategy || (CandidateOf(pc)->solver && ranks > 1) ? "true" : "false",
      size));
  else if (!strcmp(name, "factors"))
    PetscCall(PetscStrncpy(value, CandidateOf(pc)->accuracy ? "complete" : "incomplete", size));
  else PetscCall(OptionFormat(pc, name, value, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the values that make all the terms hold, or nothing if one does not. */
static PetscErrorCode Evaluate(PC pc, const char *terms, char *reason, size_t size)
{
  char name[LONGEST_TERM], relation[3], choices[LONGEST_TERM], value[LONGEST_TERM];

  PetscFunctionBegin;
  reason[0] = '\0';
  for (int length = 0; sscanf(terms, " %127[^!=]%2[!=]%127s%n", name, relation, choices, &length) == 3;
       terms += length) {
    const size_t used = strlen(reason);
    PetscBool    listed;

    PetscCall(ValueOf(pc, name, value, sizeof(value)));
    PetscCall(PetscStrInList(value, choices, ',', &listed));
    if (listed == Truth(relation[0] == '!')) {
      reason[0] = '\0';
      break;
    }
    PetscCall(PetscSNPrintf(reason + used, size - used, "%s%s=%s", used ? ", " : "", name, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WhyUnused(PC pc, const char *name, char *reason, size_t size)
{
  const Condition *const tables[] = {shared_conditions, ContextOf(pc)->type->conditions};

  PetscFunctionBegin;
  reason[0] = '\0';
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(tables); t++)
    for (const Condition *condition = tables[t]; condition && condition->unused && !reason[0]; condition++) {
      PetscBool concerned;

      PetscCall(PetscStrInList(name, condition->unused, ' ', &concerned));
      if (concerned) PetscCall(Evaluate(pc, condition->when, reason, size));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ViewUnusedOptions(PC pc, PetscViewer viewer)
{
  const char   *prefix = ((PetscObject)pc)->prefix;
  const Option *option;
  char          name[LONGEST_TERM], reason[4 * LONGEST_TERM];

  PetscFunctionBegin;
  for (int k = 0; (option = OptionAt(pc, k)); k++) {
    if (!OptionsArePinned(pc, option->name)) continue;
    PetscCall(WhyUnused(pc, option->name, reason, sizeof(reason)));
    PetscCall(OptionFullName(pc, ContextOf(pc)->type->name, option->name, name, sizeof(name)));
    if (reason[0])
      PetscCall(PetscViewerASCIIPrintf(viewer, "unused: -%s%s, with %s\n", prefix ? prefix : "", name + 1, reason));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
