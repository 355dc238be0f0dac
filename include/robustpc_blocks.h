/* Part of robustpc.h. */
#pragma once
