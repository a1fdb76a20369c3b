#include "rbnsd/linear.h"

#include "rbnsd/text.h"

#include <lapacke.h>
#include <math.h>

double linear_solve_many(const double *matrix, const double *right, size_t size, size_t count,
                         double *solution)
{
    if (size == 0 || count == 0)
        return 1;
    Arena scratch = {0};
    double *copy = arena_copy(&scratch, matrix, size * size * sizeof *matrix);
    double *targets = arena_copy(&scratch, right, size * count * sizeof *right);
    double *factors = arena_new(&scratch, size * size, sizeof *factors);
    double *scales = ARENA_NEW(&scratch, double, 2 * size);
    double *errors = ARENA_NEW(&scratch, double, 2 * count);
    lapack_int *pivots = ARENA_NEW(&scratch, lapack_int, size);
    lapack_int n = (lapack_int)size;
    lapack_int sides = (lapack_int)count;
    char scaled = 'N';
    double reciprocal = 0;
    double growth = 0;
    bool solved = LAPACKE_dgesvx(LAPACK_ROW_MAJOR, 'E', 'N', n, sides, copy, n, factors, n, pivots, &scaled,
                                 scales, scales + size, targets, sides, solution, sides, &reciprocal, errors,
                                 errors + count, &growth) == 0;
    arena_free(&scratch);
    for (size_t i = 0; solved && i < size * count; i++)
        solved = isfinite(solution[i]);
    if (!solved)
        memset(solution, 0, size * count * sizeof *solution);
    return solved ? reciprocal : 0;
}

double linear_solve(const double *matrix, const double *right, size_t size, double *solution)
{
    return linear_solve_many(matrix, right, size, 1, solution);
}
