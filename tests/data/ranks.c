/* usage: ranks X RUN FOLDER ALL
 * Each rank notes its run, node and CPUs in FOLDER/ranks, and waits until ALL ranks have, so that the runs
 * are known to overlap. Then the first prints y = X, and how many ranks answered a reduction. */
#define _GNU_SOURCE
#include <mpi.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int lines(const char *path) {
    int count = 0;
    FILE *file = fopen(path, "r");
    for (int c; (c = fgetc(file)) != EOF;) count += c == '\n';
    fclose(file);
    return count;
}

int main(int argc, char **argv) {
    int rank, one = 1, ranks;
    char path[4096];
    cpu_set_t cpus;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    sched_getaffinity(0, sizeof cpus, &cpus);

    snprintf(path, sizeof path, "%s/ranks", argv[3]);
    FILE *file = fopen(path, "a");
    const char *node = getenv("SLURMD_NODENAME");
    fprintf(file, "%s %s", argv[2], node ? node : "here");
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &cpus)) fprintf(file, " %d", cpu);
    fprintf(file, "\n");
    fclose(file);
    while (lines(path) < atoi(argv[4])) usleep(50000);

    MPI_Allreduce(&one, &ranks, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    if (rank == 0) printf("y = %s\nranks = %d\n", argv[1], ranks);
    return MPI_Finalize();
}
