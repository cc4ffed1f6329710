/* Each does its work as the arguments say, and reports what fails. */
#pragma once

void run_compress(void);
void run_decompress(void);
void run_verify(void);
void run_info(void);
void run_view(void);
