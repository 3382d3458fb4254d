/* The application: serial bytes in, replies out through board.h. */
#ifndef APP_H
#define APP_H

#include <stdint.h>

/* Clears the state in RAM, and resumes from the store. */
void app_init(void);

/* Takes one byte. If that ends a request, serves it and sends the reply. */
void app_receive(uint8_t byte);

#endif
