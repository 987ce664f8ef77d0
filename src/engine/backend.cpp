#include "engine/backend.hpp"

#include <dlfcn.h>

#include <cstdlib>

#include "build.hpp"
#include "methods/method.hpp"
#include "support/parallel.hpp"
#include "support/text.hpp"

namespace fewbits {
namespace {

bool has_driver() { return dlopen("libcuda.so.1", RTLD_LAZY) != nullptr; }

Backend cuda_backend(int threads, const kernels::CudaOptions& options) {
  if (const auto missing = missing_for_cuda(); !missing.empty()) throw MachineError(missing[0]);
  std::unique_ptr<kernels::Device> device;
  reinterpret_cast<decltype(&kernels::fewbits_make_cuda_device)>(
      load_symbol("libfewbits_cuda.so", "fewbits_make_cuda_device"))(options, device);
  return {"cuda", std::move(device), threads, options.blas};
}

}  // namespace

std::vector<std::string> missing_for_cuda() {
  std::vector<std::string> missing;
  if (FEWBITS_HAS_CUDA == 0) missing.emplace_back("this build has no CUDA module, since " FEWBITS_WHY_NO_CUDA);
  if (!has_driver()) missing.emplace_back("no NVIDIA driver was found (libcuda.so.1)");
  return missing;
}

std::string_view version() { return FEWBITS_VERSION; }

void* load_symbol(const char* module, const char* symbol) {
  std::error_code error;
  Dl_info self{};
  dladdr(reinterpret_cast<void*>(&load_symbol), &self);
  const Path program = std::filesystem::read_symlink("/proc/self/exe", error).parent_path();
  const Path library = Path(self.dli_fname != nullptr ? self.dli_fname : "").parent_path();
  for (const Path& folder : {program, program / ".." / FEWBITS_MODULE_FOLDER, library, library / "fewbits"}) {
    if (!folder.is_absolute() || !exists(folder / module, error)) continue;
    void* handle = dlopen((folder / module).c_str(), RTLD_NOW | RTLD_GLOBAL);
    void* function = handle != nullptr ? dlsym(handle, symbol) : nullptr;
    if (function == nullptr) throw MachineError(fmt::format("{} does not load: {}", module, dlerror()));
    return function;
  }
  throw MachineError(fmt::format("{} was not found beside the program; install fewbits again", module));
}

Backend cpu_backend(int threads) {
  const char* target = std::getenv("FEWBITS_SIMD");
  return {"cpu", kernels::make_cpu_device(threads, target != nullptr ? target : ""), threads};
}

Backend open_backend(const Options& options, int local_rank, int local_ranks) {
  if (options.threads < 0 || options.threads > 4096)
    fail({"threads"}, "{} is not from 1 to 4096, or 0 for all cores", options.threads);
  const int threads = options.threads > 0 ? options.threads : default_threads();
  if (options.backend == "reference") return {"reference", kernels::make_reference_device(), threads};
  if (options.backend == "cpu") return cpu_backend(threads);
  if (options.backend != "cuda" && options.backend != "auto") {
    fail({"backend"}, "{} is not one of auto, cuda, cpu and reference", excerpt(options.backend));
  }
  try {
    Backend gpu = cuda_backend(threads, {.ordinal = local_rank, .blas = options.blas, .ranks = local_ranks});
    gpu.optional = options.backend == "auto" && !options.blas;
    return gpu;
  } catch (const MachineError& error) {
    if (options.backend == "cuda")
      throw MachineError(fmt::format("the cuda back end cannot run: {}. Use --backend cpu", error.what()));
    if (options.on_message && has_driver())
      options.on_message(fmt::format("warning: the GPU is not used: {}", error.what()));
  }
  return cpu_backend(threads);
}

Value describe_build() {
  const Backend cpu = cpu_backend(default_threads());
  const auto entry = [](bool built, bool usable, const std::string& reason) {
    return Value::Table{{"built", built}, {"usable", usable}, {"reason", reason}};
  };
  Value backends = Value::Table{{"reference", entry(true, true, "plain Eigen")},
                                {"cpu", entry(true, true, cpu.device->description())}};
  try {
    backends.set("cuda", entry(true, true, cuda_backend(1, {}).device->description()));
  } catch (const MachineError& error) {
    backends.set("cuda", entry(FEWBITS_HAS_CUDA != 0, false, error.what()));
  }
  Value methods;
  for (const Family& family : families()) {
    for (const std::string_view name : family.methods) methods.push(name);
  }
  return Value::Table{{"version", version()},   {"backends", backends},        {"vector_width", cpu.device->lanes()},
                      {"threads", cpu.threads}, {"mpi", FEWBITS_HAS_MPI != 0}, {"methods", methods}};
}

}  // namespace fewbits
