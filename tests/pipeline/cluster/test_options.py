"""What a recipe's options ask of a queue, read from the job script."""

import pytest

from asrkit.base.errors import AsrkitError
from asrkit.pipeline.cluster.connection import cluster_class_of
from asrkit.pipeline.cluster.options import queue_options
from asrkit.recipe.cluster import ClusterSettings
from asrkit.recipe.yaml_files import Document


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def lines(kind, options="{}", site=None):
        (document := Document()).override(f"options={options}")
        arguments = queue_options(ClusterSettings(kind=kind, **document.values), site)
        del arguments["scheduler_options"]
        return cluster_class_of(kind).job_cls("tcp://127.0.0.1:1", name="job1", **arguments).job_script().splitlines()

    return lines


@pytest.mark.parametrize(
    ("kind", "options", "line"),
    [
        ("slurm", '{account: "012345"}', "#SBATCH -A 012345"),
        ("slurm", "{account: 1.10}", "#SBATCH -A 1.10"),
        ("slurm", "{queue: 007}", "#SBATCH -p 007"),
        ("slurm", "{queue: true}", "#SBATCH -p true"),
        ("slurm", "{walltime: 010}", "#SBATCH -t 010"),
        ("slurm", "{walltime: null}", "#SBATCH -t 00:30:00"),
        ("slurm", "{cores: 010}", "#SBATCH --cpus-per-task=10"),
        ("slurm", "{cores: 4}", "#SBATCH --mem=8G"),
        ("slurm", "{job_extra_directives: --qos=low}", "#SBATCH --qos=low"),
        ("slurm", "{env_extra: [module load python]}", "module load python"),
        ("sge", '{project: "0042"}', "#$ -P 0042"),
        ("sge", "{}", "#$ -V"),
        ("sge", "{}", "#$ -S /bin/bash"),
    ],
)
def test_options_reach_the_job_script_as_they_were_written(script, kind, options, line):
    assert line in script(kind, options)


@pytest.mark.parametrize(
    ("options", "request_"),
    [
        ("{}", "mem_free=1908M"),
        ("{memory: 4GiB, resource_spec: arch=lx-amd64}", "arch=lx-amd64,mem_free=4096M"),
        ("{resource_spec: h_vmem=8G}", "h_vmem=8G"),
        ("{job_extra_directives: [-l m_mem_free=3G]}", "m_mem_free=3G"),
        ("{cores: 4, memory: 8GiB, job_extra_directives: [-pe smp 4]}", "mem_free=2048M"),
    ],
)
def test_sge_is_asked_for_memory_once(script, options, request_):
    requests = [line for line in script("sge", options) if line.startswith("#$ -l") and "h_rt" not in line]
    assert requests == [f"#$ -l {request_}"]


def test_sge_cores_without_a_parallel_environment_get_a_warning(script, caplog):
    script("sge", "{cores: 4}")
    assert "-pe NAME 4" in caplog.text


@pytest.mark.parametrize("options", ["{memory: 4}", "{cores: 0}", "{cores: many}", "{cores: 2, processes: 3}"])
def test_workers_that_could_not_work_are_refused(script, options):
    with pytest.raises(AsrkitError, match=r"cluster\.options"):
        script("slurm", options)


def test_a_sites_own_configuration_comes_between_the_defaults_and_the_recipe(script):
    site = {"memory": "6GiB", "cores": 2, "interface": "ib0", "job-script-prologue": ["module load python"]}
    assert {"#SBATCH --mem=6G", "#SBATCH --cpus-per-task=3", "module load python"} <= set(
        script("slurm", "{cores: 3}", site)
    )
    assert "host" not in queue_options(ClusterSettings(kind="slurm"), site)["scheduler_options"]
