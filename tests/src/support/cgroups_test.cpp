#include "support/cgroups.h"

#include "helpers/common.h"

using namespace interpol;

TEST_CASE("the tightest limit above a nested group counts") {
  const test::Folder root;
  root.write("proc/self/mountinfo",
             "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n");
  root.write("proc/self/cgroup", "0::/slurm/job_7/step_0\n");
  root.write("sys/fs/cgroup/slurm/job_7/memory.max", "1000000\n");
  root.write("sys/fs/cgroup/slurm/job_7/cpu.max", "150000 100000\n");
  root.write("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n");
  root.write("sys/fs/cgroup/slurm/job_7/step_0/cpu.max", "max 100000\n");
  root.write("sys/fs/cgroup/slurm/job_8/memory.max", "5\n");
  CHECK(read_group_limits(root.path()).memory_bytes == 1e6);
  CHECK(read_group_limits(root.path()).cores == 1.5);
}

TEST_CASE("version 1 has a hierarchy for each controller, of which a container sees a part") {
  const test::Folder root;
  root.write("proc/self/mountinfo",
             "1 0 0:1 /docker/a /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n2 0 0:2 / "
             "/sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n");
  root.write("proc/self/cgroup", "4:memory:/docker/a/inner\n3:cpu,cpuacct:/job\n");
  root.write("sys/fs/cgroup/memory/inner/memory.limit_in_bytes", "4096\n");
  root.write("sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us", "50000\n");
  root.write("sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_period_us", "100000\n");
  CHECK(read_group_limits(root.path()).memory_bytes == 4096);
  CHECK(read_group_limits(root.path()).cores == 0.5);
  CHECK_FALSE(read_group_limits(root / "nothing").cores);
}
