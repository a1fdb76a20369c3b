// Small dense systems of equations, on LAPACK.
#pragma once

#include <stddef.h>

// Solves matrix * solution = right, for a square matrix stored row after row. Returns the reciprocal of its
// condition number once rows and columns are scaled: near 1 is sound, and 0 is singular (the solution is then
// all zero). `solution` may be `right`.
double linear_solve(const double *matrix, const double *right, size_t size, double *solution);
// The same for several right-hand sides, which are the columns of `right` and of `solution`.
double linear_solve_many(const double *matrix, const double *right, size_t size, size_t count,
                         double *solution);
