// Working memory: allocated once, and reused from fit to fit.
#pragma once

#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/types.hpp"

namespace nflp::detail {

class OutOfMemory : public std::bad_alloc {
 public:
  explicit OutOfMemory(const std::string& message) : message_(message) {}
  [[nodiscard]] const char* what() const noexcept override { return message_.what(); }

 private:
  std::runtime_error message_;  // unlike a string, it copies without throwing
};

// Throws OutOfMemory if the working copy of n rows and p columns cannot fit. Asking first
// matters where the system grants any allocation, and kills the process that uses it.
void require_memory(Index n, Index p);

// Aligned doubles that are not initialised.
class Buffer {
 public:
  // Makes room for `size` values. Growing loses the contents.
  double* reserve(Index size) {
    if (size > capacity_) grow(size);
    return data_.get();
  }
  // The same for values of another type. A buffer serves one type only.
  template <class T>
  T* reserve_as(Index size) {
    constexpr Index kPerDouble = sizeof(double) / sizeof(T);  // NOLINT(bugprone-sizeof-expression)
    return reinterpret_cast<T*>(reserve((size + kPerDouble - 1) / kPerDouble));
  }
  [[nodiscard]] double* data() const { return data_.get(); }

 private:
  struct Free {
    void operator()(double* data) const;
  };
  void grow(Index size);

  std::unique_ptr<double, Free> data_;
  Index capacity_ = 0;
};

// A list whose items keep their own storage when it is cleared. add() returns a used item.
template <class T>
class Pool {
 public:
  T& add() {
    if (size_ == static_cast<Index>(items_.size())) items_.emplace_back();
    return items_[size_++];
  }
  void truncate(Index size) { size_ = size < size_ ? size : size_; }
  void clear() { size_ = 0; }
  [[nodiscard]] Index size() const { return size_; }
  T& operator[](Index i) { return items_[i]; }
  const T& operator[](Index i) const { return items_[i]; }
  T* begin() { return items_.data(); }
  T* end() { return items_.data() + size_; }
  [[nodiscard]] const T* begin() const { return items_.data(); }
  [[nodiscard]] const T* end() const { return items_.data() + size_; }

 private:
  std::vector<T> items_;
  Index size_ = 0;
};

}  // namespace nflp::detail
