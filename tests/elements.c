static const char help[] = "The benchmark's finite element systems converge to the solutions of their equations.\n\n";

#include "support/checks.h"
#include "support/elements.h"
#include "support/mesh.h"

/* Cells that overlapped or turned over would add to the volume; a face cut in two ways would add an edge. */
static PetscErrorCode CheckMesh(PetscInt side)
{
  Mesh      mesh;
  PetscReal volume = 0.0, gradient[4][3];

  PetscFunctionBegin;
  PetscCall(MeshCreate(side, &mesh));
  for (PetscInt cell = 0; cell < mesh.cells; cell++) volume += MeshCellGeometry(&mesh, cell, gradient);
  Expect(PetscAbsReal(volume - 1.0) < 1e-12, "The cells have the volume %g", (double)volume);
  const PetscInt vertices = (side + 1) * (side + 1) * (side + 1), edges = mesh.nodes - vertices,
                 faces = 2 * mesh.cells + 6 * side * side;
  Expect(vertices - edges + faces - mesh.cells == 1, "Euler's formula does not hold");
  PetscCall(MeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral of u, where -Lu - k^2 u = 1 in the unit square or cube and u = 0 on its walls, by a series of sines. */
static PetscReal SineSeries(int dim, PetscReal k)
{
  const PetscReal pi2 = PETSC_PI * PETSC_PI;
  PetscReal       sum = 0.0;

  for (int l = 1; l < 80; l += 2)
    for (int m = 1; m < 80; m += 2)
      if (dim == 2) sum += 64.0 / PetscSqr(pi2 * l * m) / (pi2 * (l * l + m * m) - k * k);
      else
        for (int n = 1; n < 80; n += 2)
          sum += 512.0 / pi2 / PetscSqr(pi2 * l * m * n) / (pi2 * (l * l + m * m + n * n) - k * k);
  return sum;
}

/* The work that the load does on the solution. */
static PetscErrorCode Work(ElementProblem problem, PetscReal *work)
{
  Mat A;
  Vec load, x;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(ElementSystemCreate(PETSC_COMM_WORLD, problem, &A, &load, NULL));
  PetscCall(VecDuplicate(load, &x));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-pc_type frontal -ksp_rtol 1e-11 -ksp_error_if_not_converged"));
  PetscCall(KSPSolve(ksp, load, x));
  PetscCall(VecDotRealPart(load, x, work));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&load));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halving the cells must cut the error in the work nearly fourfold. */
static PetscErrorCode CheckConvergence(ElementProblem problem, PetscReal exact)
{
  PetscReal coarse, fine;

  PetscFunctionBegin;
  PetscCall(Work(problem, &coarse));
  problem.side *= 2;
  PetscCall(Work(problem, &fine));
  Expect(PetscAbsReal(fine - exact) < 0.35 * PetscAbsReal(coarse - exact), "%s: the work goes from %g to %g, not to %g",
         ElementKinds[problem.kind], (double)coarse, (double)fine, (double)exact);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscReal work, still;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CheckMesh(9));
  PetscCall(CheckConvergence((ElementProblem){ELEMENT_DIFFUSION, 5, 1.0}, SineSeries(3, 0.0)));
  PetscCall(CheckConvergence((ElementProblem){ELEMENT_HELMHOLTZ, 3, 7.0}, SineSeries(3, 7.0)));
  PetscCall(CheckConvergence((ElementProblem){ELEMENT_MAXWELL, 4, 3.0}, SineSeries(2, 3.0)));
  /* The pressure z^2 - z takes up all of the load but (0, 0, 1), which drives Poiseuille flow. */
  PetscCall(CheckConvergence((ElementProblem){ELEMENT_FLOW, 2, 0.0}, SineSeries(2, 0.0)));
  /* A skew term can only lessen the work. */
  PetscCall(Work((ElementProblem){ELEMENT_FLOW, 3, 0.0}, &still));
  PetscCall(Work((ElementProblem){ELEMENT_FLOW, 3, 100.0}, &work));
  Expect(work > 0.0 && work < 0.999 * still, "The wind takes the work from %g to %g", (double)still, (double)work);
  /* With Poisson's ratio 0 the strain is z - 1, which the elements hold exactly. */
  PetscCall(Work((ElementProblem){ELEMENT_ELASTICITY, 3, 0.0}, &work));
  Expect(PetscAbsReal(work - 1.0 / 3.0) < 1e-9, "The block's work is %g, not 1/3", (double)work);
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: converge
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
