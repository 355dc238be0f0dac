/* Options as tables. One line gives an option its place in the options database, -help, the view, its range check and
   its C accessors.

   An option whose value the library may choose is `auto` until a value pins it. These are the options that a type's
   plan or its list `automatic` names, and those that an inner solver inherits. Where `auto` is itself a choice, and not
   the usual one, that state is spelled `default`. Any other option is just its value. */
#pragma once

#include "pc/context.h"

typedef enum {
  KIND_BOOL,
  KIND_INT,
  KIND_REAL,
  KIND_ENUM,
  KIND_ORDERING /* a char[64] */
} OptionKind;

/* A table ends with {0}. */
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

/* The shared options that an inner solver takes from its owner. */
#define INHERITED_OPTIONS "droptol lfil precision scaling matching gather_limit zeropivot shift_type shift_amount"

/* The PC's option of this name, or NULL. */
const Option *OptionFind(PC pc, const char *name);
/* The PC's option that has this setter, or NULL. */
const Option *OptionOfSetter(PC pc, const char *setter);
/* Where `option` is NULL, the first does nothing and the second is an error that names `what`. */
PetscErrorCode OptionSet(PC pc, const Option *option, const void *value, size_t size);
PetscErrorCode OptionGet(PC pc, const Option *option, const char *what, void *value);
/* Whether the option that this member of the PC's settings or parameters holds is `auto`. */
PetscBool OptionIsAuto(PC pc, const void *member);
/* Whether one of these options holds something else than its default. */
PetscBool OptionsArePinned(PC pc, const char *names);

/* What OptionsOverride() has replaced. */
typedef struct {
  int count;
  struct {
    int         index;
    OptionState state;
    OptionValue value;
  } item[16];
} Overrides;

/* `options` is "name value name value", without the -pc_T_. Pins those that are not pinned, until they are restored, or
   released to be `auto` at these values. The value `default` is the usual one, and pins nothing. */
PetscErrorCode OptionsOverride(PC pc, const char *options, Overrides *saved);
void           OptionsRestore(PC pc, const Overrides *saved);
void           OptionsRelease(PC pc, const Overrides *saved);
/* Gives these values to those that are `auto`, which they remain. */
PetscErrorCode OptionsChoose(PC pc, const char *options);
/* Whether none of them is pinned to another value. */
PetscErrorCode OptionsAreFree(PC pc, const char *options, PetscBool *free);
/* Appends to `options` what the heir is to take from its owner: the values of the options that are pinned there or
   listed in `always`, and else its own defaults. */
PetscErrorCode OptionsInherited(PC owner, PC heir, const char *always, char *options, size_t size);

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
/* The value that the option of this name has now; and what -help prints for it, which may be `auto`. */
PetscErrorCode OptionFormat(PC pc, const char *name, char *text, size_t size);
PetscErrorCode OptionSpell(PC pc, const char *name, char *text, size_t size);

/* Defines PrefixSetName() and PrefixGetName(). */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define OPTION_ACCESSORS(Prefix, Name, Type) \
  PetscErrorCode Prefix##Set##Name(PC pc, Type value) \
  { \
    return OptionSet(pc, OptionOfSetter(pc, #Prefix "Set" #Name), &value, sizeof(value)); \
  } \
  PetscErrorCode Prefix##Get##Name(PC pc, Type *value) \
  { \
    return OptionGet(pc, OptionOfSetter(pc, #Prefix "Set" #Name), __func__, value); \
  } \
  struct Prefix##Name##_RequiresSemicolon
/* NOLINTEND(bugprone-macro-parentheses) */
