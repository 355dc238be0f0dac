/* Whether the preconditioner of an earlier matrix may be trusted with a new one. All is collective. */
#pragma once

#include "base/compat.h"

/* The largest entry of each row; NULL if the matrix cannot tell. */
PetscErrorCode RowSizesCreate(Mat A, Vec *sizes);
/* Before the solves: whether every row has about the size that it had. */
PetscErrorCode RowsHaveKeptTheirSize(Vec sizes, Mat A, PetscBool *kept);
/* After one: whether its residual r meets the relative tolerance with all rows at equal size too. */
PetscErrorCode LaggedAnswerStands(Vec sizes, Vec b, Vec r, PetscReal tolerance, PetscBool *stands);
