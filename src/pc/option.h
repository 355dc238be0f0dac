/* Options as tables. One line gives an option its place in the options database, -help, the view, its range check and
   its C accessors. */
#pragma once

#include "pc/context.h"

typedef enum {
  KIND_BOOL,
  KIND_INT,
  KIND_REAL,
  KIND_ENUM,
  KIND_ORDERING /* a char[64] */
} OptionKind;

/* A table ends with {0}, and has at most 64 lines. */
struct Option {
  const char        *name;   /* what follows -pc_T_ */
  const char        *help;   /* what it does, and what it trades */
  const char        *setter; /* the C function, by which the accessors find this line */
  OptionKind         kind;
  size_t             offset;      /* in the struct that the table describes */
  PetscReal          least, most; /* of a number */
  const char *const *choices;     /* of an enum, as PetscOptionsEnum() wants them */
  unsigned           group;       /* of a shared option */
};

#define UNBOUNDED PETSC_MAX_REAL

/* The kind, place and range of an option, as in {"permtol", "Help", "RobustPCILUTPSetPivotTolerance",
   REAL_IN(IlutpParameters, permtol, 0, 1)}. */
#define BOOL_IN(Struct, member) .kind = KIND_BOOL, .offset = offsetof(Struct, member)
#define INT_IN(Struct, member, low, high) \
  .kind = KIND_INT, .offset = offsetof(Struct, member), .least = (low), .most = (high)
#define REAL_IN(Struct, member, low, high) \
  .kind = KIND_REAL, .offset = offsetof(Struct, member), .least = (low), .most = (high)
#define ENUM_IN(Struct, member, names) .kind = KIND_ENUM, .offset = offsetof(Struct, member), .choices = (names)

/* Set and get the option that has this setter. A PC without it ignores the first, and refuses the second. */
PetscErrorCode OptionSet(PC pc, const char *setter, const void *value);
PetscErrorCode OptionGet(PC pc, const char *setter, void *value);
/* Whether the option that this member of the PC's settings or parameters holds is `auto`. */
PetscBool OptionIsAuto(PC pc, const void *member);
/* Whether the user has set it. */
PetscBool OptionWasGiven(PC pc, const char *setter);
/* What OptionsOverride() has replaced. */
typedef struct {
  uint64_t given[2];
  int      count;
  struct {
    void  *place;
    size_t size;
    char   bytes[64];
  } item[16];
} Overrides;

/* `options` is "name value name value", without the -pc_T_. Sets those that the user has not, as if the user had, until
   they are restored. */
PetscErrorCode OptionsOverride(PC pc, const char *options, Overrides *saved);
void           OptionsRestore(PC pc, const Overrides *saved);
/* Whether the user has set none of them to another value; and, for a list of names alone, none at all. */
PetscErrorCode OptionsAreFree(PC pc, const char *options, PetscBool *free);
PetscErrorCode OptionsNoneGiven(PC pc, const char *names, PetscBool *none);
/* For the life cycle: all of a PC's options at once. */
PetscErrorCode OptionsSetFromDatabase(PC pc, OptionItems PetscOptionsObject);
PetscErrorCode OptionsView(PC pc, PetscViewer viewer);
/* Replaces *viewer if the option is given. */
PetscErrorCode OptionReadViewer(PC pc, OptionItems PetscOptionsObject, const char *option, const char *help,
                                const char *routine, PetscViewer *viewer);
/* -pc_<type>_<option>, or its name in the solver package; without the PC's prefix. */
PetscErrorCode OptionFullName(PC pc, const char *type, const char *option, char *name, size_t size);
/* The PC's options one by one, the shared ones first; NULL past the last. */
const Option *OptionAt(PC pc, int index);
/* The value of the option of this name, as the view writes it. */
PetscErrorCode OptionFormat(PC pc, const char *name, char *text, size_t size);

/* Defines PrefixSetName() and PrefixGetName(). */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define OPTION_ACCESSORS(Prefix, Name, Type) \
  PetscErrorCode Prefix##Set##Name(PC pc, Type value) \
  { \
    return OptionSet(pc, #Prefix "Set" #Name, &value); \
  } \
  PetscErrorCode Prefix##Get##Name(PC pc, Type *value) \
  { \
    return OptionGet(pc, #Prefix "Set" #Name, value); \
  } \
  struct Prefix##Name##_RequiresSemicolon
/* NOLINTEND(bugprone-macro-parentheses) */
