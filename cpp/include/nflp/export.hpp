#pragma once

/// Marks the functions that a shared build exports. Consumers need define nothing.
#ifndef NFLP_BUILDING_SHARED
#define NFLP_API
#elif defined(_WIN32)
#define NFLP_API __declspec(dllexport)
#else
#define NFLP_API __attribute__((visibility("default")))
#endif
