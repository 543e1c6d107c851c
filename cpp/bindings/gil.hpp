// Giving up Python's lock (the GIL) and taking it back, in a way that survives Python's exit.
//
// Before 3.14, Python ends a daemon thread that asks for the lock during the exit, by pthread_exit.
// With glibc that unwinds the stack, which aborts the process at the first destructor or catch-all.
// So pybind11's guards must not be used. Here the thread sleeps for good instead, as in 3.14.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <exception>
#include <thread>

namespace nflp::bindings {

// Lets other Python threads run for as long as it lives.
class ReleasedGil {
 public:
  ReleasedGil() { release(); }
  ~ReleasedGil() { take(); }
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil(ReleasedGil&&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;
  ReleasedGil& operator=(ReleasedGil&&) = delete;

  // Runs `work` with the lock. Call it from the thread that Python called.
  template <class Work>
  static void with_gil(const Work& work) {
    if (state() == nullptr) {  // no ReleasedGil has given it up
      const pybind11::gil_scoped_acquire held;
      work();
      return;
    }
    take();
    try {
      work();
    } catch (...) {
      if (!std::current_exception()) sleep_for_good();  // no exception of C++: the thread's end
      release();
      throw;
    }
    release();
  }

 private:
  // Kept here, because Python forgets its threads as it exits.
  static PyThreadState*& state() {
    static thread_local PyThreadState* released = nullptr;
    return released;
  }

  static void release() { state() = PyEval_SaveThread(); }

  static void take() {
    try {
      PyEval_RestoreThread(state());
    } catch (...) {
      sleep_for_good();
    }
    state() = nullptr;
  }

  [[noreturn]] static void sleep_for_good() {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
};

}  // namespace nflp::bindings
