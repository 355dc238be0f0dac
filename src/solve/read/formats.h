/* The readers, one file a format. */
#pragma once

#include "bundle.h"

/* These look at the first bytes. */
bool           IsPetscBinary(const Input *);
PetscErrorCode ReadPetscBinary(Input *, Contents *);
bool           IsNumpyArray(const Input *);
PetscErrorCode ReadNumpyArray(Input *, Contents *);
bool           IsMatlab(const Input *);
PetscErrorCode ReadMatlab(Input *, Contents *);

/* Tells the parts that are NumPy arrays their shapes. */
PetscErrorCode FindShapesOfArrays(Bundle *);
bool           IsScipyMatrix(const Bundle *);
PetscErrorCode ReadScipyMatrix(Bundle *, Contents *);

/* These start from the first line, which is in in->line. IsBoeing() takes the first three, which are NULL beyond the
   end. */
PetscErrorCode ReadMatrixMarket(Input *, Contents *);
bool           IsBoeing(char *const lines[3]);
PetscErrorCode ReadBoeing(Input *, Contents *);
bool           BeginsPetscText(char *line);
PetscErrorCode ReadPetscText(Input *, Contents *);
bool           IsOctaveText(const char *comments);
PetscErrorCode ReadOctaveText(Input *, Contents *);
PetscErrorCode ReadTable(Input *, Contents *);
